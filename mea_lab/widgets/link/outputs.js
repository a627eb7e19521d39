// A widget's part in a notebook's outputs: it fills its place, hides its picture while it is drawn,
// and keeps that picture current. notebook/pictures.py is the other end.

const REST_MS = 600  // without a change, before a view is photographed
const UNSEEN_REST_MS = 3000  // before Python draws one that is out of sight, which holds up input

// JupyterLab takes outputs out of the page and puts them back as it likes.
if (!SHARED.outputs) {
  SHARED.outputs = new Map()
  SHARED.tendOutputs = () => {
    for (const outputs of SHARED.outputs.values()) if (outputs.channel.trouble()) outputs.dropDetached()
    for (const mark of document.querySelectorAll(".mea-lab-place, .mea-lab-caption")) {
      SHARED.outputs.get(mark.classList[1])?.tend(mark)
    }
  }
  new MutationObserver(SHARED.tendOutputs).observe(document.body, {childList: true, subtree: true})
  // It also stops drawing cells that are scrolled away, but a linked view may change there.
  child(document.head, "style", "", {textContent: ".mea-lab-cell {content-visibility: visible !important}"})
}

class Outputs {
  // `Kind` is Page or PlainFigure.
  constructor(model, Kind) {
    Object.assign(this, {Kind, name: `mea-lab-${model.get("address")}`, shown: new Map(), hidden: new Set()})
    this.channel = {...kernelChannel(model), onDrawing: () => this.hidePicture()}
    if (Kind == Page) this.keeper = new PictureKeeper(model, this.shown)
    SHARED.outputs.get(this.name)?.close()  // of a tab that was closed
    SHARED.outputs.set(this.name, this)
    SHARED.tendOutputs()
  }

  // Returns its own undoing.
  showIn(element) {
    this.shown.set(element, new this.Kind(element, this.channel))
    return () => this.drop(element)
  }

  hidePicture() {
    this.isDrawn = true
    SHARED.tendOutputs()
  }

  tend(mark) {
    if (mark.matches(".mea-lab-caption")) {
      if (this.isDrawn) this.hide(mark)
    } else if (!this.shown.has(mark)) {
      this.dropDetached()
      mark.parentElement.classList.remove("jp-RenderedHTMLCommon")  // its styles are meant for prose
      if (this.keeper) mark.closest(".jp-Cell")?.classList.add("mea-lab-cell")
      this.showIn(mark)
    }
  }

  hide(words) {
    const caption = words.parentElement.parentElement, picture = caption.previousElementSibling
    // Another host may nest its outputs otherwise. Twice is better than not at all.
    if (!picture?.querySelector("img, pre") || caption.querySelector(".mea-lab, .mea-lab-figure")) return
    for (const output of [picture, caption]) {
      output.style.setProperty("display", "none", "important")
      this.hidden.add(output)
    }
    if (words.firstChild) words.replaceChildren()  // or a search of the page would find them twice
  }

  drop(element) {
    this.shown.get(element)?.close()
    this.shown.delete(element)
    this.isDrawn &&= this.shown.size > 0
    element.replaceChildren()
  }

  dropDetached() {
    for (const element of this.shown.keys()) {
      if (element.matches(".mea-lab-place") && !element.isConnected) this.drop(element)
    }
  }

  close() {
    if (SHARED.outputs.get(this.name) == this) SHARED.outputs.delete(this.name)
    for (const element of this.shown.keys()) this.drop(element)
    for (const output of this.hidden) output.style.removeProperty("display")
  }
}

// After a reload JupyterLab drops Python's updates of outputs, so there the page writes them itself.
class PictureKeeper {
  constructor(model, pages) {
    Object.assign(this, {model, pages, notebook: model.widget_manager?.context})
    model.get("layout").on("msg:custom", ({outputs, has_ended}) => {
      if (outputs || has_ended) this.write(outputs ?? [])
      else this.renewAtRest()
    })
    this.notebook?.saveState?.connect((_, state) => {
      this.isSaving = state == "started"
      if (this.isSaving) this.wasSavedEarly = this.isBehind
      else setTimeout(() => this.saveAgain())  // one after the other, if there are several views
    })
    this.renewAtRest()
  }

  get isBehind() {
    return this.isOwed || [...this.pages.values()].some(page => page.unanswered.length)
  }

  // A save straight after an edit has the picture from before it.
  saveAgain() {
    if (this.wasSavedEarly && !(this.isBehind || this.isSaving || this.notebook.isDisposed)) this.notebook.save()
  }

  get page() {
    const isSeen = ({root}) => !document.hidden && root.checkVisibility?.({contentVisibilityAuto: true})
    return [...this.pages.values()].find(page => page.isGreeted && !page.shell.words && isSeen(page.shell))
  }

  renewAtRest(ms = REST_MS) {
    clearTimeout(this.timer)
    this.isOwed = true
    const timer = (this.timer = setTimeout(async () => {
      const {page} = this
      if (!page && ms == REST_MS) return this.renewAtRest(UNSEEN_REST_MS)
      const {png, zoom} = (await page?.frames.then(() => photograph(page.shell.root)).catch(reportError)) ?? {}
      if (timer != this.timer) return
      this.timer = undefined
      try {
        this.model.send({rest: {zoom, page_writes: Boolean(this.notebook?.model?.cells)}}, undefined, png ? [png] : [])
      } catch {
        this.isOwed = false  // the kernel has gone, and the last picture stays
      }
    }, ms))
  }

  write(news) {
    for (const {outputs} of (news.length && this.notebook.model?.cells) || []) {
      for (let place = 0; place < outputs?.length; place++) {
        const old = outputs.get(place), fresh = news.find(each => each.metadata.mea_lab == old.metadata.mea_lab)
        const differs = ([kind, value]) => old.data[kind] != value
        if (fresh && Object.entries(fresh.data).some(differs)) outputs.set(place, {output_type: "display_data", ...fresh})
      }
    }
    this.isOwed = Boolean(this.timer)
    this.saveAgain()
  }
}
