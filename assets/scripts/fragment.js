// Shows server-rendered HTML, and reports the use of whatever in it has a data-action.

// Edits nodes in place. Replacing them would lose the focus, the scroll position, and any click under way.
function patch(node, fresh) {
  const children = [...fresh.childNodes]
  while (node.childNodes.length > children.length) node.lastChild.remove()
  children.forEach((child, index) => {
    const old = node.childNodes[index]
    if (!old) node.append(child)
    else if (old.nodeName !== child.nodeName) old.replaceWith(child)
    else if (old.isEqualNode(child)) return
    else if (old.nodeType !== Node.ELEMENT_NODE) old.nodeValue = child.nodeValue
    else {
      const { value } = child
      for (const name of old.getAttributeNames()) if (!child.hasAttribute(name)) old.removeAttribute(name)
      for (const attribute of child.attributes) old.setAttribute(attribute.name, attribute.value)
      patch(old, child)
      if (old.matches("input, select")) old.value = value
    }
  })
}

// A grid is one stop for Tab. The arrow keys go to the nearest button in their direction.
function moveInGrid(event) {
  const step = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] }[event.key]
  const grid = event.target.closest("[role=grid]"), from = event.target.closest("td, th")
  if (!step || !grid || !from) return
  event.preventDefault()
  let cell = from
  do cell = grid.rows[cell.parentNode.rowIndex + step[0]]?.cells[cell.cellIndex + step[1]]
  while (cell && !cell.querySelector("button"))
  cell?.querySelector("button").focus()
}

export function render({ model }) {
  const root = document.createElement("div")
  root.className = "content"
  const show = () => {
    const fresh = document.createElement("template")
    fresh.innerHTML = model.html
    const focused = root.querySelector("[autofocus]")
    patch(root, fresh.content)
    // The browser honours autofocus only once for each page.
    const wanted = root.querySelector("[autofocus]")
    if (wanted && wanted !== focused) wanted.focus(), wanted.select?.()
  }
  const report = ({ action, submit, key }, value) =>
    model.send_msg({ action: action ?? submit, values: key === undefined ? [value] : [key, value] })

  root.addEventListener("click", (event) => {
    const target = event.target.closest("[data-action]")
    if (target && !target.matches("input, select")) report(target.dataset, target.dataset.value ?? "")
  })
  root.addEventListener("change", ({ target }) => {
    // Where the server may refuse what was typed, its next rendering must differ, and so put the box back.
    if (target.closest("[data-refusals]")) target.setAttribute("value", target.value)
    if (target.dataset.action) report(target.dataset, target.value)
  })
  root.addEventListener("submit", (event) => {
    event.preventDefault()
    report(event.target.dataset, event.target.elements[0].value)
  })
  root.addEventListener("keydown", moveInGrid)
  sendUploads(root, model)
  model.on("html", show)
  show()
  return root
}
