// A view's Bokeh figures and controls: changes come in as patches, and input goes out by name.

const SHARED = (window.meaLab ??= {modules: new Map()})
const VALUES = ["value", "active"]

function usableBokeh() {
  const {Bokeh} = window
  return SHARED.Bokeh ?? (Bokeh?.Widgets && Bokeh.Tables ? Bokeh : undefined)
}

function loadBokeh(sources) {
  if (sources.length && !SHARED.Bokeh) {
    const scope = {}  // as window.Bokeh it would take the place of the one that Panel loads later
    for (const source of sources) new Function(source).call(scope)
    SHARED.Bokeh = scope.Bokeh
  }
  return (SHARED.Bokeh ??= usableBokeh())
}

class Figures {
  constructor(Bokeh, json, enter) {
    this.Bokeh = Bokeh
    this.enter = enter
    this.removal = new AbortController()
    this.document = documentClass(Bokeh).from_json(json)
    this.document.on_change(change => this.report(change))
  }

  async show(element) {
    const options = {capture: true, signal: this.removal.signal}
    element.addEventListener("pointerdown", () => withoutPress(this.Bokeh), options)
    this.views = await this.Bokeh.embed.add_document_standalone(this.document, element)
  }

  report(change) {
    if (change.kind == "MessageSent" && change.msg_data.origin) {
      const {origin, event_name: name} = change.msg_data
      const values = valuesOfEvent(change.msg_data)
      if (values.final !== false) {
        const picture = origin.tags.filter(tag => !tag?.id)  // tags may also hold models
        this.enter({kind: "gesture", model: origin.id, name, values, picture})
      }
    } else if (change.kind == "ModelChanged" && change.sync && !this.isPatching) {
      const {model, attr: name, value} = change
      if (VALUES.includes(name)) {
        this.enter({kind: "value", model: model.id, name, value}, {isDrag: model.type == "Slider"})
      }
    }
  }

  // Python's answer to an older value must not take back a newer one that is on its way.
  patch({events}, unanswered) {
    const isOvertaken = ({model, attr}) =>
      unanswered.some(input => input.kind == "value" && input.model == model.id && input.name == attr)
    this.isPatching = true
    try {
      this.document.apply_json_patch({events: events.filter(event => !isOvertaken(event))})
    } finally {
      this.isPatching = false
    }
  }

  remove() {
    this.enter = () => {}
    this.removal.abort()
    this.views?.clear()
    this.document.clear()
    const {documents} = this.Bokeh
    documents.splice(documents.indexOf(this.document), 1)
  }
}

// A figure that belongs to no view. It asks Python for itself once, and then needs it no more.
class PlainFigure {
  constructor(element, channel) {
    Object.assign(this, {element, channel})
    this.stopListening = channel.listen(bytes => this.take(...unpack(bytes)))
    this.timer = setInterval(() => this.ask(), TICK_MS)
    this.ask()
  }

  // BokehJS is large, so one figure of a page fetches it for all.
  ask() {
    if (this.channel.trouble()) return void (this.isAsking = false)
    if (this.isAsking || (!usableBokeh() && SHARED.fetcher?.isAsking)) return
    Object.assign((SHARED.fetcher = this), {isAsking: true})
    this.channel.send(usableBokeh()?.version ?? "")
  }

  take(frame, revive) {
    const Bokeh = loadBokeh(frame.bokeh ?? [])
    if (!frame.document || !this.isAsking) return
    this.close()
    this.figures = new Figures(Bokeh, revive(frame.document, {}), () => {})
    this.figures.show(child(this.element, "div", "mea-lab-figure"))
    this.channel.onDrawing()
  }

  close() {
    clearInterval(this.timer)
    this.stopListening()
    this.isAsking = false
    this.figures?.remove()
  }
}
