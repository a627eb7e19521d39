// A page's end of the link. It numbers each input, keeps it until Python has answered, and applies
// Python's numbered frames in order. host.py is the other end.

const TICK_MS = 250
const PATIENCE_MS = 2000  // before asking again; each further wait is longer
const PREVIEW_MS = 700
const DRAWING = ["Waiting for Python to draw this view…"]
const UNANSWERED = [
  "Python has not answered",
  "If a cell is running, the view appears when that ends.",
  "Otherwise it has no kernel behind it: run the notebook's cells again to get it back.",
]

const randomId = () =>
  [...crypto.getRandomValues(new Uint8Array(16))].map(byte => byte.toString(16).padStart(2, "0")).join("")

class Page {
  // A channel has send(text), listen(onFrame), which returns its own undoing, and trouble(),
  // which returns the words for the cover while Python is out of reach. While Python is busy, its
  // preview() may return the view as it was made.
  constructor(element, channel) {
    Object.assign(this, {channel, id: randomId(), parts: new Map(), unanswered: [], nAnswered: 0})
    this.shell = new Shell(element, name => this.enter({kind: "key", name}))
    this.shell.root.addEventListener("mea-lab-part", ({detail: place}) => {
      this.parts.get(place.dataset.part)?.place(place)
    })
    this.frames = Promise.resolve()
    this.stopListening = channel.listen(bytes => this.inTurn(() => this.take(bytes)))
    this.timer = setInterval(() => this.tick(), TICK_MS)
    this.shell.cover(DRAWING)
    this.hello()
  }

  close() {
    clearInterval(this.timer)
    this.stopListening()
    this.clear()
  }

  clear() {
    this.figures?.remove()
    for (const part of this.parts.values()) part.remove()
    this.figures = undefined
    this.parts.clear()
  }

  // Sending

  hello() {
    this.isGreeted = false
    this.helloAt = performance.now()
    this.shell.root.dataset.pending = "hello"
    this.patience = 2 * PATIENCE_MS
    this.send(this.unanswered)
  }

  // Returns a promise that is kept when Python has applied the input.
  enter(given, {isDrag = false} = {}) {
    if (this.checkChannel() || this.shell.words) return new Promise(() => {})
    const last = this.unanswered.at(-1)
    if (isDrag && last && !last.isSent && last.model == given.model) return void (last.value = given.value)
    const input = {...given, number: (last?.number ?? this.nAnswered) + 1, seen: this.revision}
    if (!last) [this.waitingSince, this.patience] = [performance.now(), PATIENCE_MS]
    this.unanswered.push(input)
    if (this.isGreeted) this.shell.root.dataset.pending = this.unanswered.length
    if (!(isDrag && last)) this.sendUnsent()  // of a drag, only the latest place matters
    return new Promise(resolve => { input.resolve = resolve })
  }

  sendUnsent() {
    const unsent = this.unanswered.filter(input => !input.isSent)
    if (unsent.length) this.send(unsent, {})
  }

  send(inputs, hello = this.isGreeted ? {} : {hello: usableBokeh()?.version ?? null}) {
    for (const input of inputs) input.isSent = true
    const message = {page: this.id, answered: this.nAnswered, inputs, ...hello}
    const listed = (_, value) => (ArrayBuffer.isView(value) ? [...value] : value)
    this.sentAt = performance.now()
    this.channel.send(JSON.stringify(message, listed))
  }

  // Returns whether Python is out of reach. When it is back, the page asks for all again.
  checkChannel() {
    const trouble = this.channel.trouble(), wasCutOff = this.isCutOff
    this.isCutOff = Boolean(trouble)
    if (trouble) this.shell.cover(trouble)
    else if (wasCutOff) this.hello()
    return this.isCutOff
  }

  tick() {
    const isCutOff = this.checkChannel(), count = this.unanswered.length, now = performance.now()
    const isLate = count && !isCutOff && now - this.waitingSince > PATIENCE_MS
    this.shell.tick(isLate ? `Python is busy. Inputs that wait their turn: ${count}` : "")
    if (isCutOff) return
    if (this.isGreeted && this.shell.isDark != isDark()) return this.hello()
    const preview = !this.isGreeted && this.channel.preview?.()
    if (preview && !this.hasPreview && now - this.helloAt > PREVIEW_MS) {
      this.hasPreview = true
      this.inTurn(() => this.showPreview(preview))
    }
    if ((count || !this.isGreeted) && now - this.sentAt > this.patience) {
      const isSilent = !this.isGreeted && !(preview && this.figures)
      if (isSilent && (this.shell.words ?? DRAWING) == DRAWING) this.shell.cover(UNANSWERED)
      this.patience = Math.min(2 * this.patience, 60000)
      this.send(this.unanswered)
    }
  }

  // Receiving

  inTurn(work) {
    this.frames = this.frames.then(work).catch(error => this.fail(error))
  }

  // Input on a preview is safe, as Python refuses it if the revision has moved on since.
  async showPreview(bytes) {
    const [frame, revive] = unpack(bytes)
    if (this.figures || !(frame.bokeh.length || usableBokeh())) return
    await this.drawAll(frame, revive)
    this.revision = frame.revision
    this.shell.cover(undefined)
  }

  async drawAll(frame, revive) {
    this.channel.onDrawing?.()
    this.clear()
    this.shell.dress(frame.shell)
    this.twins = this.shell.isDark ? frame.shell.twins : {}
    await this.takeParts(revive(frame.parts, this.twins))
    const json = revive(frame.document, this.twins)
    this.figures = new Figures(loadBokeh(frame.bokeh), json, (...input) => this.enter(...input))
    await this.figures.show(this.shell.content)
  }

  async take(bytes) {
    const [frame, revive] = unpack(bytes), nAnswered = frame.answered?.[this.id]
    if (frame.to) {
      if (frame.to != this.id || this.isGreeted) return
      this.patience = Infinity  // while it is being drawn
      await this.drawAll(frame, revive)
      Object.assign(this, {isGreeted: true, patience: PATIENCE_MS})
      if (!this.isCutOff) this.shell.cover(undefined)
    } else {
      if (!this.isGreeted || frame.number <= this.nFrames) return
      if (frame.number > this.nFrames + 1) return this.hello()
      await this.takeParts(revive(frame.parts, this.twins), nAnswered !== undefined)
    }
    const answered = this.takeAnswer(nAnswered ?? 0)
    if (frame.patch) this.figures.patch(revive(frame.patch, this.twins), this.unanswered)
    for (const part of this.parts.values()) part.draw()
    this.shell.alert(frame.alerts ?? [], this.id)
    Object.assign(this, {nFrames: frame.number, revision: frame.revision, nFailures: 0})
    this.shell.root.dataset.pending = this.unanswered.length
    for (const input of answered) input.resolve()
    if (answered.length) this.sendUnsent()
  }

  takeAnswer(nAnswered) {
    const answered = this.unanswered.splice(0, nAnswered - this.nAnswered)
    this.nAnswered += answered.length
    if (answered.length) this.waitingSince = performance.now()
    return answered
  }

  async takeParts(parts, isAnswer) {
    for (const [model, news] of Object.entries(parts)) {
      if (news?.script && !this.parts.has(model)) {
        const send = (name, values = {}) => this.enter({kind: "part", model, name, values})
        this.parts.set(model, new Part(await moduleOf(news.script), news.css, send, this.shell.colours))
      }
      if (news) this.parts.get(model).take({...news.data, ...(isAnswer && news.once)})
    }
    for (const [model, part] of this.parts) {
      if (!(model in parts) && this.parts.delete(model)) part.remove()
    }
  }

  // A frame that was applied in part leaves a picture that nobody should act on.
  fail(error) {
    reportError(error)
    this.shell.cover(["This view could not be drawn", `${error}`, "Reload the page. Your edits are kept."])
    if ((this.nFailures = (this.nFailures ?? 0) + 1) < 3) this.hello()
    else Object.assign(this, {isGreeted: false, patience: Infinity})
  }
}
