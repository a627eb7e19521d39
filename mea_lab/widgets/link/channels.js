// The channels of channels.py, and how each knows that Python is out of reach.

const RESTORE = "Edits are kept on disk: the new view offers to restore them, and ml.recover() returns them."
const RUN_AGAIN = "Run the notebook's cells again to get it back. If that fails, reload the page in your browser."
const KERNEL_ENDED = ["This view has no kernel behind it", RUN_AGAIN, RESTORE]
const KERNEL_UNREACHED = [
  "This view has no connection to its kernel",
  "Reload the page in your browser. If Jupyter or the kernel has stopped, start it and run the cells again.",
  RESTORE,
]
const REPLACED = ["This view has ended", "The cell that made it was run again. Run this one again too.", RESTORE]
const SERVER_UNREACHED = [
  "This view has no connection to its server",
  "Reload the page. If the server has stopped, start it again first: it will offer to restore your edits.",
]

const bytesOf = view => new Uint8Array(view.buffer, view.byteOffset, view.byteLength)

function kernelChannel(model) {
  const manager = model.widget_manager, kernel = manager?.kernel  // only JupyterLab has one
  let hasEnded = false, hasFailed = false, isReplaced = false
  kernel?.statusChanged?.connect((_, status) => { hasEnded ||= /starting|dead|terminating/.test(status) })
  model.on("comm:close", () => { hasEnded = true })
  const inbox = model.get("layout")  // see Widget.tell
  inbox.on("msg:custom", ({has_ended}) => { isReplaced ||= has_ended })
  return {
    send(text) {
      try {
        model.send({text})
      } catch {
        hasFailed = true  // as in a notebook whose tab was closed and opened again
      }
    },
    listen(onFrame) {
      const take = (_, [view] = []) => view && onFrame(bytesOf(view))
      inbox.on("msg:custom", take)
      return () => inbox.off("msg:custom", take)
    },
    preview() {
      const view = model.get("preview")
      if (kernel?.status == "busy" && view?.byteLength) return bytesOf(view)
    },
    trouble() {
      if (hasEnded) return KERNEL_ENDED
      if (isReplaced) return REPLACED
      const isCutOff = kernel?.statusChanged && (kernel.isDisposed || kernel.connectionStatus != "connected")
      if (hasFailed || isCutOff) return KERNEL_UNREACHED
    },
  }
}

// Returns what anywidget asks of a script.
function widgetShowing(Kind) {
  let outputs
  return {
    initialize({model}) {  // runs for each widget that the kernel has, shown or not, also after a reload
      outputs = new Outputs(model, Kind)
      return () => outputs.close()
    },
    render: ({el}) => outputs.showIn(el),
  }
}

function visitorSecret() {
  try {
    return (localStorage["mea_lab visitor"] ??= randomId())
  } catch {
    return randomId()  // storage is forbidden, so a reload starts afresh
  }
}

function sessionChannel(model, view) {
  const visitor = visitorSecret()
  let isLost = false
  view.model.document.on_event("connection_lost", {execute() { isLost = true }})
  return {
    send: text => model.send_msg({visitor, text}),
    listen(onFrame) {
      model.on("msg:custom", ({frame}) => onFrame(new Uint8Array(frame)))
      return () => {}
    },
    trouble: () => (isLost ? SERVER_UNREACHED : undefined),
  }
}

function showInPanel({model, view, el}) {
  if (!model.address) {
    const page = new Page(el, sessionChannel(model, view))
    return model.on("remove", () => page.close())
  }
  const awaiting = setInterval(() => {  // widgets come back late after a reload, or never
    const outputs = SHARED.outputs.get(`mea-lab-${model.address}`)
    if (!outputs) return
    clearInterval(awaiting)
    model.on("remove", outputs.showIn(el))
  }, TICK_MS)
  model.on("remove", () => clearInterval(awaiting))
}
