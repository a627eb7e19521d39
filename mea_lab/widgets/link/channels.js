// The two channels of channels.py, and how each knows that Python is out of reach.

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
  const inbox = model.get("layout")  // see KernelChannel.send_frame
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

// Runs for each widget that the kernel has, shown or not, and again after a reload.
function offerKernel({model}) {
  const address = model.get("address")
  SHARED.kernels.set(address, kernelChannel(model))
  const note = `[data-mea-lab-note="${address}"]`  // it is for a page on which this never runs
  const css = `${note}, .jp-OutputArea-child:has(${note}) {display: none !important}`
  const style = child(document.head, "style", "", {textContent: css})
  return () => {
    SHARED.kernels.delete(address)
    style.remove()
  }
}

function showFromKernel({model, el}) {
  const page = new Page(el, kernelChannel(model))
  return () => page.close()
}

// Stands for a kernel's channel that may yet come, as widgets are restored late after a reload.
function awaitedChannel(address) {
  let found, onFrame, stop
  return {
    send: text => found?.send(text),
    preview: () => found?.preview(),
    listen(listener) {
      onFrame = listener
      return () => stop?.()
    },
    trouble() {
      if (!found && (found = SHARED.kernels.get(address))) stop = found.listen(onFrame)
      return found ? found.trouble() : KERNEL_ENDED
    },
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
  const isInLab = model.address && document.querySelector(".jp-Notebook")
  const page = new Page(el, isInLab ? awaitedChannel(model.address) : sessionChannel(model, view))
  model.on("remove", () => page.close())
}
