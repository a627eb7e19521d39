// The frame around a view: its focus and keys, its theme, the full window, and the cover.

const KEY_NAMES = {" ": "space", ArrowDown: "down", ArrowUp: "up", ArrowLeft: "left", ArrowRight: "right"}
const FIELDS = "input:not([type=checkbox], [type=file]), textarea, select, [role=slider]"

function isDark() {
  const {jpThemeLight, vscodeThemeKind} = document.body.dataset
  if (jpThemeLight) return jpThemeLight == "false"
  if (vscodeThemeKind) return vscodeThemeKind == "vscode-dark"
  return matchMedia("(prefers-color-scheme: dark)").matches
}

// Returns a name such as "alt+g", or nothing for a key that is the browser's.
function keyName({key, code, ctrlKey, metaKey, altKey, shiftKey}) {
  if (/^(Tab|Shift|Control|Alt|AltGraph|Meta|CapsLock|F\d+|Page\w+)$/.test(key)) return
  // With Alt a Mac reports another sign, and some keyboards have no Latin letters.
  const isOddLetter = /^Key/.test(code) && !/^[ -~]$/.test(key)
  const name = isOddLetter ? code.slice(3).toLowerCase() : KEY_NAMES[key] ?? key.toLowerCase()
  const ctrl = ctrlKey || metaKey
  if (ctrl && !["z", "y", "s"].includes(name)) return
  const held = [ctrl && "ctrl", altKey && "alt", shiftKey && /^[a-z]/.test(name) && "shift"]
  return [...held.filter(Boolean), name].join("+")
}

function child(parent, tag, className, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), {className}, properties))
}

class Shell {
  constructor(element, onKey) {
    child(element, "style", "", {textContent: SHELL_CSS})
    const root = (this.root = child(element, "div", "mea-lab", {tabIndex: 0, role: "group"}))
    root.dataset.lmSuppressShortcuts = "true"
    this.body = child(root, "div", "")
    this.content = child(this.body, "div", "mea-lab-content")
    this.alerts = child(this.body, "div", "mea-lab-alerts")
    this.fill = child(root, "button", "mea-lab-fill", {hidden: true, onclick: () => this.toggleFull()})
    this.waiting = child(root, "div", "mea-lab-waiting", {hidden: true})
    this.coverSheet = child(root, "div", "mea-lab-cover", {role: "alert"})
    this.sight = new IntersectionObserver(entries => this.keepInSight(entries.at(-1)))
    this.labelFill()
    root.addEventListener("keydown", event => this.keyDown(event, onKey))
    root.addEventListener("pointerdown", () => { this.usedPointer = true }, true)
    root.addEventListener("click", event => {  // on a button marked data-once, a double click is one click
      if (event.detail > 1 && event.composedPath().some(node => node.dataset?.once)) event.stopPropagation()
    }, true)
    root.addEventListener("pointerup", event => this.takeFocus(event), true)
    root.addEventListener("input", event => this.takeFocus(event), true)
  }

  dress({label, can_fill, light, dark}) {
    this.root.ariaLabel = label
    this.fill.hidden = !can_fill
    this.isDark = isDark()
    this.root.dataset.theme = this.isDark ? "dark" : "light"
    this.colours = {...(this.isDark ? dark : light), dark: this.isDark}
    for (const name of Object.keys(light)) this.root.style.setProperty(`--ml-${name}`, this.colours[name])
  }

  keyDown(event, onKey) {
    event.stopPropagation()
    this.usedPointer = false
    const [target] = event.composedPath(), name = keyName(event)
    if (name == "escape") this.alerts.replaceChildren()
    if (name == "ctrl+s") {  // the notebook around the view is saved too
      event.preventDefault()
      this.root.parentNode.dispatchEvent(new KeyboardEvent("keydown", event))
    }
    const isPressed = name == "enter" && target.matches("button, a, summary")
    const isTicked = name == "space" && target.matches("input")
    if (!name || isPressed || isTicked || target.matches(FIELDS)) return
    event.preventDefault()
    onKey(name)
  }

  // A clicked button may be redrawn, which would hand the focus, and so the keys, to JupyterLab.
  takeFocus(event) {
    const [target] = event.composedPath()
    const isDone = event.type == "input" ? target.matches("select") : !target.closest(`${FIELDS}, label`)
    if (isDone && this.usedPointer) this.root.focus({preventScroll: true})
  }

  // A popover is drawn above the whole page, whatever clips or contains the cell.
  toggleFull() {
    const {root} = this
    root.popover = root.popover ? null : "manual"
    if (root.popover) root.showPopover()
    this.labelFill()
    root.focus({preventScroll: true})
  }

  labelFill() {
    const label = this.root.popover ? "Leave full window" : "Full window"
    Object.assign(this.fill, {textContent: this.root.popover ? "✕" : "⤢", ariaLabel: label, title: label})
  }

  // Covers the whole view with a heading and advice, or uncovers it.
  cover(words) {
    if (this.words === words) return
    this.words = words
    this.coverSheet.hidden = !words
    this.content.inert = Boolean(words)
    this.coverSheet.replaceChildren()
    words?.forEach((text, place) => child(this.coverSheet, place ? "p" : "strong", "", {textContent: text}))
  }

  // Called several times a second.
  tick(waiting) {
    if (this.waiting.textContent != waiting) Object.assign(this.waiting, {hidden: !waiting, textContent: waiting})
    this.sight.observe(this.body)
  }

  // Moves messages into the window. Sticky positions would hold only within the cell's output.
  keepInSight({boundingClientRect: whole, intersectionRect: seen, isIntersecting}) {
    this.sight.disconnect()
    const isUsed = isIntersecting && (this.alerts.firstChild || this.root.matches(":focus-within"))
    const [above, below] = isUsed ? [seen.top - whole.top, whole.bottom - seen.bottom] : [0, 0]
    this.root.style.setProperty("--ml-sink", `${Math.round(above)}px`)
    this.root.style.setProperty("--ml-lift", `${-Math.round(below)}px`)
  }

  // See Link.alert in host.py. Those for another page are left out.
  alert(alerts, ownPage) {
    for (const {text, kind, cause, page} of alerts) {
      if (page && page != ownPage) continue
      for (const old of [...this.alerts.children]) if (old.cause == cause) old.remove()
      if (!text) continue
      const box = child(this.alerts, "div", `mea-lab-${kind}`, {role: "alert", cause})
      child(box, "span", "", {textContent: text})
      child(box, "button", "", {textContent: "✕", ariaLabel: "Close", title: "Close (Esc)", onclick: () => box.remove()})
      this.alerts.scrollTop = this.alerts.scrollHeight
    }
  }
}
