// All but offers float above the view, so that nothing moves under a pointer about to click.

export default function ({root, send}) {
  const add = (parent, tag, properties) =>
    parent.appendChild(Object.assign(document.createElement(tag), properties))
  const offers = add(root, "div"), floating = add(root, "div", {className: "floating"})
  const boxes = new Map()

  function newBox({kind, number, buttons}) {
    const role = kind == "question" ? "alertdialog" : "group"
    const box = add(kind == "offer" ? offers : floating, "div", {className: `prompt ${kind}`, role})
    add(box, "span")
    if (kind == "job") add(box, "progress")
    for (const label of buttons) {
      add(box, "button", {textContent: label, onclick: () => send("press", {number, label})})
    }
    return box
  }

  return ({open}) => {
    for (const [number, box] of boxes) {
      if (!open.some(prompt => prompt.number == number) && boxes.delete(number)) box.remove()
    }
    for (const prompt of open) {
      if (!boxes.has(prompt.number)) boxes.set(prompt.number, newBox(prompt))
      const [text, bar] = boxes.get(prompt.number).children
      text.textContent = prompt.text
      if (prompt.share) bar.value = prompt.share
      else bar.removeAttribute("value")
    }
  }
}
