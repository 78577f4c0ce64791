"use strict";
// The server makes every page. This script sends forms and puts the answer in place, so that the focus, the scrolling
// and what has been typed all stay.
const POLL_MS = 700;
const TYPING_MS = 250;
const messages = document.getElementById("messages");
let queue = Promise.resolve();
let pending = 0;
let pollTimer, typingTimer;
let shown; // the address of what the page holds
let byKeyboard = false;
let held = null; // a field that is being changed by keyboard, and is sent on Enter or on leaving it

function tell(text, kind = "error") {
  const line = Object.assign(document.createElement("p"), { className: `message ${kind}`, textContent: text });
  messages.replaceChildren(line);
}

function update(old, fresh) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
    return;
  }
  if (old.matches("dialog[open]")) return;
  for (const name of old.getAttributeNames()) {
    if (name !== "open" && !fresh.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  // A field that saves itself shows what was saved.
  const saved = old.form?.matches("[data-auto]") && old.matches("select, input:not([type=file])") && old !== held;
  const ticked = saved && old.type === "checkbox" ? fresh.checked : null;
  const value = saved && ticked === null && (old.matches("select") || old !== document.activeElement) ? fresh.value : null;
  const key = (node) => `${node.nodeName}#${node.getAttribute?.("id") ?? ""}`;
  let next = old.firstChild;
  for (const child of [...fresh.childNodes]) {
    let match = next;
    if (child.getAttribute?.("id")) while (match && key(match) !== key(child)) match = match.nextSibling;
    if (!match || key(match) !== key(child)) {
      old.insertBefore(child, next);
      continue;
    }
    while (next !== match) next = dropped(next);
    next = match.nextSibling;
    update(match, child);
  }
  while (next) next = dropped(next);
  if (value !== null && old.value !== value) old.value = value;
  if (ticked !== null) old.checked = ticked;
}

function dropped(node) {
  const next = node.nextSibling;
  node.remove();
  return next;
}

function show(text, address, polled) {
  const page = new DOMParser().parseFromString(text, "text/html");
  const main = document.getElementById("main");
  const moved = new URL(address).pathname !== location.pathname && document.title !== page.title;
  const focused = document.activeElement;
  const told = [...page.getElementById("messages").children];
  if (told.length || !polled) messages.replaceChildren(...told);
  history[moved ? "pushState" : "replaceState"](null, "", address);
  document.title = page.title;
  update(document.getElementById("top"), page.getElementById("top"));
  if (moved) main.replaceChildren(...page.getElementById("main").childNodes);
  else update(main, page.getElementById("main"));
  if (moved) scrollTo(0, 0);
  if (moved || !focused.isConnected) main.focus({ preventScroll: true });
  settle();
}

const place = () => location.pathname + location.search;

function settle() {
  shown = place();
  document.querySelector("dialog:not([open])")?.showModal();
  clearTimeout(pollTimer);
  if (document.querySelector("[data-poll]")) pollTimer = setTimeout(() => pending || load(null), POLL_MS);
}

// One request at a time, so that changes are saved in the order in which they were made. No address is this page.
function load(address, options = {}) {
  const polled = !address;
  pending += 1;
  document.body.classList.toggle("busy", !polled);
  queue = queue.then(async () => {
    try {
      const answer = await fetch(address ?? location.href, options);
      const text = await answer.text();
      if (answer.headers.get("Content-Type")?.startsWith("text/html")) show(text, answer.ok ? answer.url : location.href, polled);
      else tell(text);
    } catch {
      tell("rato is not running. Start it again, and open the address that it prints. Nothing that was saved is lost.");
    } finally {
      pending -= 1;
      if (!pending) document.body.classList.remove("busy");
    }
  });
  return queue;
}

async function send(form, submitter, files) {
  const data = new FormData(form, submitter);
  const action = form.getAttribute("action");
  if (form.getAttribute("method") === "get") return load(`${action}?${new URLSearchParams(data)}`);
  for (const file of files ?? []) data.append("files", file);
  const dropping = form.matches(".drop");
  if (dropping) {
    form.reset(); // so that the same file can be chosen again
    const most = Number(document.body.dataset.mostBytes);
    if (data.getAll("files").reduce((sum, file) => sum + file.size, 0) > most) {
      return tell(`This is over the limit of ${most / 1e6} MB for one drop. Copy larger files into the folder.`);
    }
    data.append("saved", data.getAll("files").filter((file) => file.name).map((file) => Math.floor(file.lastModified / 1000)).join(" "));
    tell("Reading…", "done");
  }
  if (form.sending && !form.matches("[data-auto]")) return; // a double click starts one run
  form.sending = true;
  form.closest("dialog")?.close("sent");
  await load(action, { method: "POST", body: dropping ? data : new URLSearchParams(data) });
  form.sending = false;
}

function release() {
  const field = held;
  held = null;
  if (field?.isConnected) field.form.requestSubmit();
}

// The tables of a dropped folder and of those in it, but for hidden files, Excel's lock files and what the page keeps.
async function tablesIn(folder, suffixes) {
  const reader = folder.createReader();
  const files = [];
  for (let entries; (entries = await new Promise((done, fail) => reader.readEntries(done, fail))).length; ) {
    for (const entry of entries.filter(({ name }) => !/^([.~]|runs$|replaced$|morning$)/.test(name))) {
      if (entry.isDirectory) files.push(...(await tablesIn(entry, suffixes)));
      else if (suffixes.some((suffix) => entry.name.toLowerCase().endsWith(suffix))) files.push(await new Promise((done, fail) => entry.file(done, fail)));
    }
  }
  return files;
}

const on = (type, listener) => document.addEventListener(type, listener, true);

on("submit", (event) => {
  if (!event.target.matches("[method=post], [data-stay]") || event.submitter?.matches("[formaction]")) return;
  event.preventDefault();
  held = null;
  send(event.target, event.submitter);
});
on("change", ({ target }) => {
  if (!target.form?.matches("[data-auto]")) return;
  held = target;
  // The arrow keys change a closed menu at each press.
  if (!(byKeyboard && target.matches("select, [type=date]"))) release();
});
on("input", ({ target }) => {
  if (target.matches("[data-narrow]")) {
    const wanted = target.value.toLowerCase();
    for (const label of target.form.querySelectorAll(".values label")) {
      label.hidden = !label.querySelector("span").textContent.toLowerCase().includes(wanted);
    }
  } else if (target.form?.matches("[data-typing]")) {
    clearTimeout(typingTimer);
    typingTimer = setTimeout(() => target.form.requestSubmit(), TYPING_MS);
  } else if (target.type !== "radio") {
    const choice = target.closest(".choice")?.querySelector("[type=radio]");
    if (choice) choice.checked = true;
  }
});
on("keydown", (event) => {
  byKeyboard = event.key !== "Enter";
  if (event.key === "Escape") messages.replaceChildren();
  if (event.key === "Enter" && held) {
    event.preventDefault();
    release();
  }
});
on("focusout", release);
on("pointerdown", () => (byKeyboard = false));
on("click", (event) => {
  const { target } = event;
  const link = target.closest("a[data-stay]");
  if (link && !(event.ctrlKey || event.metaKey || event.shiftKey)) {
    event.preventDefault();
    load(link.href);
  }
  if (target.matches("[data-tick]")) {
    // After a search, only the values that it found are meant.
    const scope = target.form.querySelector("label[hidden]") ? ".values " : "";
    for (const box of target.form.querySelectorAll(`${scope}label:not([hidden]) [type=checkbox]`)) box.checked = !!target.dataset.tick;
  }
  document.getElementById(target.closest("[data-focus]")?.dataset.focus)?.focus();
  if (target.matches("[data-close]")) target.closest("dialog").close();
  target.closest(".message")?.remove();
});
on("close", ({ target }) => {
  history.replaceState(null, "", target.dataset.back);
  shown = place();
  target.remove();
});
// A file may be let go anywhere. Left to the browser, it would be opened in place of the page.
on("dragover", (event) => {
  event.preventDefault();
  document.getElementById("drop")?.classList.add("over");
});
on("dragleave", () => document.getElementById("drop")?.classList.remove("over"));
on("drop", async (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  const form = document.getElementById("drop");
  form?.classList.remove("over");
  if (!form) return tell("Drop your data in step 1, and the morning’s files in step 5.");
  const suffixes = form.elements.files.accept.split(",");
  const items = [...event.dataTransfer.items].filter((item) => item.kind === "file");
  const found = items.map((item) => (item.webkitGetAsEntry()?.isDirectory ? tablesIn(item.webkitGetAsEntry(), suffixes) : item.getAsFile()));
  document.body.classList.add("busy");
  const files = (await Promise.all(found)).flat();
  document.body.classList.remove("busy");
  if (files.length) send(form, null, files);
  else tell("There is no CSV or Excel file in this folder.");
});
addEventListener("popstate", () => place() === shown || location.reload()); // unless it is a jump within the page

const address = new URL(location.href);
address.searchParams.delete("token"); // the cookie has it now
if (address.pathname === "/") address.pathname = document.querySelector("[aria-current=step]")?.pathname ?? "/";
history.replaceState(null, "", address);
settle();
