// The parts that draw themselves; parts.py describes their scripts.

// Bokeh builds its layout when it likes, so a part's place reports when it has joined the page.
if (!customElements.get("mea-lab-part")) {
  customElements.define("mea-lab-part", class extends HTMLElement {
    connectedCallback() {
      this.dispatchEvent(new CustomEvent("mea-lab-part", {bubbles: true, composed: true, detail: this}))
    }
  })
}

function moduleOf(script) {
  if (!SHARED.modules.has(script)) {
    const url = URL.createObjectURL(new Blob([script], {type: "text/javascript"}))
    SHARED.modules.set(script, new Function("url", "return import(url)")(url))
  }
  return SHARED.modules.get(script)
}

class Part {
  constructor(module, css, send, colours) {
    this.host = document.createElement("div")
    this.host.style.cssText = "height: 100%; container-type: inline-size; font-size: 12px"
    const root = this.host.attachShadow({mode: "open"}), sheet = new CSSStyleSheet()
    sheet.replaceSync(css)
    root.adoptedStyleSheets = [sheet]
    this.start = () => module.default({root, send, colours})
    this.data = {}
    this.changed = new Set()
    this.sizes = new ResizeObserver(() => this.take({}, "size").draw())
  }

  place(element) {
    if (this.host.parentNode != element) element.append(this.host)
    this.sizes.observe(this.host)
  }

  take(values, ...more) {
    Object.assign(this.data, values)
    for (const key of [...Object.keys(values), ...more]) this.changed.add(key)
    return this
  }

  draw() {
    if (!this.changed.size || !this.host.clientWidth) return
    const changed = this.changed
    this.changed = new Set()
    this.drawer ??= this.start()
    this.drawer?.(this.data, changed)
  }

  remove() {
    this.sizes.disconnect()
    this.host.remove()
  }
}
