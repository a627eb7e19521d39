// Saves a file that Python hands over.

export default () => ({name, content}, changed) => {
  if (!changed.has("content")) return
  const href = URL.createObjectURL(new Blob([content]))
  Object.assign(document.createElement("a"), {href, download: name}).click()
  setTimeout(() => URL.revokeObjectURL(href), 60000)
}
