// Sends the files of an <input data-upload="role">, or those dropped on a data-drop="role", to the actions
// upload_begin, upload_parts and upload_end. Each message waits for its reply, so no memory fills at either end.

const MESSAGE_BYTES = 4e6 // well under the socket's limit, also once encoded
const MESSAGE_PARTS = 200

// [path, File] for everything under a dropped file or folder.
async function filesUnder(entry) {
  if (entry.isFile) return [[entry.fullPath, await new Promise((ok, fail) => entry.file(ok, fail))]]
  const reader = entry.createReader()
  const found = []
  for (;;) {
    const some = await new Promise((ok, fail) => reader.readEntries(ok, fail))
    if (!some.length) return found
    for (const child of some) found.push(...(await filesUnder(child)))
  }
}

// Lists of [path, bytes]. An empty file gives one empty part, or its subject would vanish unseen.
async function* messages(files) {
  let parts = []
  let room = MESSAGE_BYTES
  for (const [path, file] of files) {
    let sent = 0
    do {
      const part = file.slice(sent, sent + room)
      parts.push([path, await part.arrayBuffer()])
      sent += part.size
      room -= part.size
      if (!room || parts.length === MESSAGE_PARTS) {
        yield parts
        parts = []
        room = MESSAGE_BYTES
      }
    } while (sent < file.size)
  }
  yield parts
}

function sendUploads(root, model) {
  let queue = Promise.resolve()
  let replied = () => {}
  model.on("msg:custom", (goOn) => replied(goOn))
  const ask = (action, ...values) =>
    new Promise((resolve) => {
      replied = resolve
      model.send_msg({ action, values, reply: true })
    })

  async function send(role, found) {
    try {
      const files = await found
      const size = files.reduce((sum, [, file]) => sum + file.size, 0)
      if (!files.length || !(await ask("upload_begin", role, size))) return
      for await (const parts of messages(files)) if (!(await ask("upload_parts", parts))) return
      await ask("upload_end")
    } catch (error) {
      await ask("upload_failed", error.message)
    }
  }
  const take = (role, found) => (queue = queue.then(() => send(role, found)))

  root.addEventListener("change", ({ target }) => {
    if (!target.dataset.upload) return
    take(target.dataset.upload, [...target.files].map((file) => [file.webkitRelativePath || file.name, file]))
    target.value = "" // so that the same file can be given again
  })
  for (const name of ["dragover", "dragleave", "drop"]) {
    root.addEventListener(name, (event) => {
      const zone = event.target.closest("[data-drop]")
      if (!zone) return
      event.preventDefault()
      zone.classList.toggle("over", name === "dragover")
      if (name !== "drop") return
      const found = [...event.dataTransfer.items].filter((item) => item.kind === "file").map((item) => {
        const entry = item.webkitGetAsEntry()
        return entry ? filesUnder(entry) : [[item.getAsFile().name, item.getAsFile()]]
      })
      take(zone.dataset.drop, Promise.all(found).then((lists) => lists.flat()))
    })
  }
}

