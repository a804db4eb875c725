// The dialog in which a motif, activity or routine is named, merged or forgotten.
import { fill, h, itemHeading, titleOf } from "./dom.js";

/** `peers` are the others of its kind. `send(command)` rejects with the reason if it is refused. */
export function openEditor(item, peers, send) {
  const problem = h("p.alert", { role: "alert" });
  const form = (label, field, button, command) => {
    const onsubmit = (event) => {
      event.preventDefault();
      send(command()).then(
        () => dialog.close(),
        (error) => fill(problem, error.message),
      );
    };
    return h("form", { onsubmit }, h("label", label, field), button);
  };
  const name = h("input", {
    value: item.name,
    required: true,
    autofocus: true,
    autocomplete: "off",
    dir: "auto",
  });
  const into = h(
    "select",
    { required: true },
    h("option", { value: "" }, "Choose…"),
    peers.map((peer) => h("option", { value: peer.id }, titleOf(peer))),
  );
  const forgetting = form(
    "It is dropped with its past. This cannot be undone.",
    null,
    h("button.danger", "Yes, forget it"),
    () => ({ command: "forget", id: item.id }),
  );
  forgetting.hidden = true;
  const dialog = h(
    "dialog.card",
    { "aria-label": `Edit ${item.id}`, onclose: () => dialog.remove() },
    itemHeading(item),
    form("Name", name, h("button.primary", "Save"), () => ({
      command: "name",
      id: item.id,
      name: name.value,
    })),
    peers.length > 0 &&
      form("It is the same as", into, h("button", "Merge"), () => ({
        command: "merge",
        id: item.id,
        into: into.value,
      })),
    forgetting,
    problem,
    h(
      ".toolbar",
      h("button.danger", { onclick: () => (forgetting.hidden = !forgetting.hidden) }, "Forget…"),
      h("button", { onclick: () => dialog.close() }, "Close"),
    ),
  );
  document.body.append(dialog);
  dialog.showModal();
}
