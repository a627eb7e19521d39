// Sends a file in pieces, each once Python has the one before.

const PIECE_BYTES = 1 << 20

const base64 = blob => new Promise((resolve, reject) => {
  const reader = Object.assign(new FileReader(), {onerror: reject})
  reader.onload = () => resolve(reader.result.slice(reader.result.lastIndexOf(",") + 1))
  reader.readAsDataURL(blob)
})

export default function ({root, send}) {
  const input = Object.assign(document.createElement("input"), {type: "file", hidden: true})
  const button = Object.assign(document.createElement("button"), {onclick: () => input.click()})
  button.style.cssText = `margin: 3px 4px; height: 26px; font: inherit; cursor: pointer; color: inherit;
    border: 1px solid var(--ml-line); border-radius: 4px; background: var(--ml-paper)`
  root.append(input, button)
  let limit, label

  input.onchange = async () => {
    const [file] = input.files
    if (!file) return
    button.disabled = true
    try {
      await send("begin", {name: file.name, size: file.size})
      for (let start = 0; start < file.size && file.size <= limit; start += PIECE_BYTES) {
        button.textContent = `Sending… ${Math.round((100 * start) / file.size)}%`
        await send("piece", {start, content: await base64(file.slice(start, start + PIECE_BYTES))})
      }
    } finally {
      Object.assign(button, {disabled: false, textContent: label})
      input.value = ""
    }
  }
  return ({most_bytes}, changed) => {
    if (!changed.has("most_bytes")) return
    limit = most_bytes
    button.textContent = label = `Open your own file (up to ${limit / 1e6} MB)`
  }
}
