// Lays the desk out, sends what the user means to Python, and draws what comes back.

const EDITS = [
  ["Merge", "merge", "Join the picked and the chosen similar units (G)."],
  ["Split", "split", "Propose a cut; with a cut or a lasso shown, make it a new unit (K)."],
  ["Move", "move", "Give the cut to the chosen similar unit (M)."],
  ["Unassign", "unassign", "Take the cut out of every unit (X)."],
  ["Clear", "clear", "Drop the cut and the choice of similar units (Esc)."],
]

export default function ({root, send, colours}) {
  function choice(name, label) {
    const node = element("select", {"aria-label": label, title: label})
    node.onchange = () => {
      send("set", {name, value: Number(node.value) || null})
      node.closest(".desk").focus({preventScroll: true})
    }
    return Object.assign(node, {fill(asked, values, prefix, used) {
      const text = ms => `${prefix}${short(ms)} ms`
      const options = values.map(ms => element("option", {value: ms}, text(ms == asked ? used ?? ms : ms)))
      if (used) options.unshift(element("option", {value: ""}, asked ? "auto" : text(used)))
      node.replaceChildren(...options)
      node.value = asked ?? ""
    }})
  }

  function panel(name, title, ...extras) {
    const canvas = element("canvas", {role: "img", "aria-label": title})
    const heading = element("b", {}, title), note = element("span", {class: "note"})
    const plot = element("div", {class: "plot"}, canvas)
    const box = element("section", {class: name}, element("header", {}, heading, note, ...extras), plot)
    return {box, heading, note, plot, canvas}
  }

  const tags = tagButtons(send), units = unitTable(send)
  const edits = EDITS.map(([label, input, help]) => button(label, help, () => send(input, {})))
  const fold = button("Lists", "Hide or show the lists, to give the pictures their room.", () => send("fold", {}))
  const allKeys = button("Keys", "List all keys (?).", () => send("keys", {}))
  const similar = unitList("Similar", (unit, add) => send("choose", {unit, add}))
  const lags = choice("window_ms", "Window of the correlograms"), bins = choice("bin_ms", "Bin of the correlograms")
  const span = choice("span_ms", "Length of the trace")
  const ownAxes = button("Own axes", "Show the picked unit on its own principal components (A).", () => send("axes", {}))
  const panels = {
    waveforms: panel("waveforms", "Waveforms"),
    scatter: panel("scatter", "Scatter", ownAxes),
    correlograms: panel("correlograms", "Correlograms", lags, bins),
    history: panel("history", "Amplitude over time"),
    trace: panel("trace", "Trace",
      button("‹", "The spike before (←).", () => send("step", {by: -1}), "Previous spike"),
      button("›", "The next spike (→).", () => send("step", {by: 1}), "Next spike"),
      button("Violation", "Go to the next interval that is too short (V).", () => send("violation", {})),
      span),
  }
  const lasso = picture => (polygon, key) => send("lasso", {picture, polygon, key})
  const clouds = {
    scatter: cloudView(panels.scatter.plot, colours, lasso("scatter"),
      (_, unit) => unit != null && unit >= 0 && send("choose", {unit, add: false})),
    history: cloudView(panels.history.plot, colours, lasso("history"), (x, _, key) => send("jump", {x, key})),
  }
  const advice = element("div", {class: "advice", "aria-live": "polite"})
  const strip = element("div", {class: "strip"}), sheet = element("div", {class: "sheet"})
  const pictures = element("div", {class: "pictures"}, ...Object.values(panels).map(({box}) => box))
  const desk = element("div", {class: "desk", tabindex: -1},
    element("div", {class: "tools"}, tags.box, element("span", {class: "buttons", "data-once": true}, ...edits), buttonRow(fold, allKeys)),
    advice,
    element("div", {class: "lists"}, units.box, similar.box),
    pictures, strip, sheet)
  root.append(desk)

  function drawControls({tag, usable, ownAxes: isOwn, showsKeys, isFolded}) {
    tags.mark(tag)
    edits.forEach((node, k) => node.classList.toggle("dim", !usable.includes(EDITS[k][1])))
    ownAxes.setAttribute("aria-pressed", isOwn)
    allKeys.setAttribute("aria-pressed", showsKeys)
    fold.setAttribute("aria-pressed", !isFolded)
    sheet.hidden = !showsKeys
    desk.classList.toggle("folded", isFolded)
  }

  function drawKeys(keys) {
    const entry = (key, text) => element("span", {}, element("kbd", {}, key), ` ${text}`)
    strip.replaceChildren(...keys.filter(([, brief]) => brief).map(([key, brief]) => entry(key, brief)))
    sheet.replaceChildren(...keys.flatMap(([key, , text]) => [element("kbd", {}, key), element("span", {}, text)]))
  }

  function drawHeaders({waveforms, scatter, correlograms, history, trace, choices}) {
    panels.waveforms.note.replaceChildren(...(waveforms?.units ?? []).map(({name, count, colour}) => {
      const entry = element("span", {class: "entry"}, name, element("small", {}, ` (${count.toLocaleString("en")})`))
      entry.style.setProperty("--own", colour)
      return entry
    }))
    panels.scatter.note.textContent = scatter?.note || "drag to draw a lasso"
    panels.scatter.note.classList.toggle("hint", !scatter?.note)
    panels.history.heading.textContent = history?.title ?? "Amplitude over time"
    panels.trace.heading.textContent = trace?.title ?? ""
    panels.trace.note.textContent = trace?.note ?? ""
    lags.fill(...choices.window_ms, "±", correlograms?.window)
    bins.fill(...choices.bin_ms, "bin ", correlograms?.bin)
    span.fill(...choices.span_ms, "")
  }

  let arrangement = ""
  return (data, changed) => {
    if (!data.controls) return
    if (changed.has("keys")) drawKeys(data.keys)
    if (changed.has("units")) units.fill(data.units)
    if (changed.has("similar")) similar.fill(data.similar)
    drawControls(data.controls)
    drawHeaders(data)
    advice.replaceChildren(...data.advice.map(([heading, text]) =>
      element("p", {title: text}, element("b", {}, heading), heading ? ` ${text}` : text)))
    for (const [name, {box}] of Object.entries(panels)) box.hidden = !data[name]
    pictures.dataset.has = ["waveforms", "trace"].filter(name => data[name]).join(" ")
    const before = arrangement
    arrangement = `${pictures.dataset.has} ${data.controls.isFolded}`
    const isDue = name => changed.has(name) || changed.has("size") || before != arrangement
    units.mark(data.controls.picked, data.controls.colours)
    similar.mark(data.controls.chosen, data.controls.colours)
    for (const [name, draw] of Object.entries(clouds)) draw(data[name], data.trace?.spots[name], isDue(name))
    for (const name of ["waveforms", "correlograms", "trace"])
      if (data[name] && isDue(name)) paint(panels[name].canvas, colours, data[name])
  }
}
