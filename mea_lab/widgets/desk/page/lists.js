// Lists of units, and the buttons that tag them. Rows are named by unit, never by place.

const TAGS = [
  ["Good", "good", "Tag the picked units as one neuron, well isolated (Alt+G)."],
  ["Multi-unit", "multi-unit", "Tag the picked units as spikes of several neurons (Alt+M)."],
  ["Noise", "noise", "Tag the picked units as no neuron at all (Alt+N)."],
  ["×", null, "Clear the tag of the picked units (Alt+U).", "No tag"],
]

/** Return a new element. Children that are strings become text, never markup. */
function element(tag, properties = {}, ...children) {
  const node = document.createElement(tag)
  for (const [name, value] of Object.entries(properties)) node.setAttribute(name, value)
  node.append(...children)
  return node
}

function button(label, help, action, name = label) {
  const node = element("button", {type: "button", title: help, "aria-label": name, tabindex: -1}, label)
  node.onmousedown = event => event.preventDefault()  // with the focus, Space would press it again
  node.onclick = action
  return node
}

const buttonRow = (...buttons) => element("span", {class: "buttons"}, ...buttons)

function tagButtons(send) {
  const buttons = TAGS.map(([label, tag, help, name]) => button(label, help, () => send("tag", {tag}), name))
  const mark = tag => buttons.forEach((node, k) => node.setAttribute("aria-pressed", TAGS[k][1] === (tag ?? "")))
  return {box: buttonRow(...buttons), mark}
}

/** Return the list of all units, which can be put in order. */
function unitTable(send) {
  const order = column => send("order", {column})
  const doubt = button("By doubt", "Put the most doubtful units first (D).", () => order("verdict"))
  const list = unitList("Units", (unit, add) => send("pick", {unit, add}), order, doubt)
  return {...list, fill(units) {
    doubt.setAttribute("aria-pressed", units.orderedBy == "verdict")
    list.fill(units)
  }}
}

/** Return a list's `box`, `fill(list)` for new rows, and `mark(marked, shown)` for new picks. */
function unitList(title, onPick, onOrder, ...extras) {
  const caption = element("span", {class: "note"}), table = element("table", {"aria-label": title})
  const scroller = element("div", {class: "scroller"}, table)
  const heading = element("header", {}, element("b", {}, title), caption, ...extras)
  let rows = new Map(), touched = [], followed = null

  // On the press: the rows may be replaced before the button is let go.
  table.onpointerdown = event => {
    const {unit, field} = event.target.closest("[data-unit], [data-field]")?.dataset ?? {}
    if (event.button) return
    if (unit) onPick(Number(unit), event.ctrlKey || event.metaKey || event.shiftKey)
    else if (field) onOrder?.(field)
  }

  function fill({columns, cells, units, colours, help, orderedBy, caption: text}) {
    caption.textContent = text
    const look = ({field, rank}) => `${field} rank${rank}`
    const heads = columns.map(column => element("th", {
      class: look(column) + (column.field == orderedBy ? " ordered" : ""),
      title: column.help,
      "data-field": column.field,
    }, column.title))
    rows = new Map(units.map((unit, r) => {
      const row = element("tr", {"data-unit": unit, title: help?.[r] ?? ""}, ...columns.map((column, c) =>
        element("td", {class: look(column), "data-text": cells[c][r]}, cells[c][r])))
      row.style.setProperty("--own", colours[r])
      return [unit, row]
    }))
    table.replaceChildren(element("thead", {}, element("tr", {}, ...heads)), element("tbody", {}, ...rows.values()))
    followed = null
  }

  function mark(marked, shown) {
    for (const row of touched) {
      row.removeAttribute("aria-selected")
      row.classList.remove("shown")
      row.style.removeProperty("--shown")
    }
    touched = [...marked, ...shown.map(([unit]) => unit)].map(unit => rows.get(unit)).filter(Boolean)
    for (const unit of marked) rows.get(unit)?.setAttribute("aria-selected", "true")
    for (const [unit, colour] of shown) {
      rows.get(unit)?.classList.add("shown")
      rows.get(unit)?.style.setProperty("--shown", colour)
    }
    const row = rows.get(marked.at(-1))
    if (row && row != followed) {  // scrollIntoView would move the notebook as well
      const top = row.offsetTop - table.tHead.offsetHeight
      const least = row.offsetTop + row.offsetHeight - scroller.clientHeight
      scroller.scrollTop = Math.min(top, Math.max(least, scroller.scrollTop))
    }
    followed = row
  }

  return {box: element("section", {class: "list"}, heading, scroller), fill, mark}
}
