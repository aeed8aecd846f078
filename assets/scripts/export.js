// Gathers a file from the pieces that the server sends, and hands it to the browser's downloads.
// Also copies to the clipboard, which browsers allow only during the click itself.

const KEEP_MS = 300_000 // time to answer a "Save as" dialogue
const SAY_MS = 2000

function save(name, blob) {
  const link = document.createElement("a")
  link.download = name
  link.href = URL.createObjectURL(blob)
  link.click()
  setTimeout(() => URL.revokeObjectURL(link.href), KEEP_MS)
}

// A button with data-copy="selector" copies the text of that element of its fragment.
async function copy(event) {
  const button = event.composedPath().find((node) => node.dataset?.copy)
  if (!button) return
  const source = button.getRootNode().querySelector(button.dataset.copy)
  const note = button.parentNode.querySelector("[data-copied]")
  try {
    await navigator.clipboard.writeText(source.textContent)
    note.textContent = "Copied"
    setTimeout(() => (note.textContent = ""), SAY_MS)
  } catch {
    // There is no clipboard over plain http to another machine.
    getSelection().selectAllChildren(source)
    note.textContent = "Press Ctrl+C or ⌘C"
  }
}

export function render({ model }) {
  let pieces = []
  model.on("msg:custom", async ({ cancelled, number, name, size, start, piece }) => {
    if (cancelled || start === 0) pieces = []
    if (cancelled) return
    try {
      // As blobs, which the browser moves to disk when they are large.
      pieces.push(new Blob([piece]))
      const held = start + pieces.at(-1).size
      if (held >= size) {
        const whole = new Blob(pieces.splice(0), { type: "application/octet-stream" })
        await whole.slice(-1).arrayBuffer() // a blob that found no room fails only when it is read
        save(name, whole)
      }
      model.send_msg({ number, size: held })
    } catch (error) {
      pieces = []
      model.send_msg({ error: error.message })
    }
  })
  document.addEventListener("click", copy)
  return document.createElement("span")
}
