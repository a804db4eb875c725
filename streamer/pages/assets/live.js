// The live page's entry point. It polls: a browser that stops asking then costs the daemon nothing.
import { fill, h } from "./dom.js";
import { openEditor } from "./editor.js";
import { clamp } from "./format.js";
import { prepare } from "./model.js";
import { Now } from "./now.js";
import { fillHeader, picker, sections } from "./page.js";
import { TeachingDialog } from "./teaching.js";

const POLL_MS = 250;
const RETRY_MS = 2000;
const TIMEOUT_MS = 30_000;
// A view costs the daemon far more than a poll: fetch one soon after news, and seldom otherwise.
const VIEW_AFTER_NEWS_MS = 10_000;
const VIEW_ANYWAY_MS = 120_000;
// On a slow machine, wait longer still, so that views take at most this share of its time.
const VIEW_SHARE = 0.01;

const [menu, header, main] = [h(".picker"), h("header"), h("main")];
const banner = h("p.notice", { role: "status", hidden: true });
const teaching = new TeachingDialog((command) => send(shown, command));
const now = new Now(
  () => teaching.open(),
  (command) => send(shown, command),
);
const notice = JSON.parse(document.getElementById("data").textContent);
let wearers = [];
let shown = watch(new URLSearchParams(location.search).get("wearer"));

/** What is known of the wearer on show. Choosing another replaces it, and so voids late answers. */
function watch(wearer) {
  return {
    wearer,
    view: null,
    place: {},
    revision: null,
    taught: null,
    fetchedAt: -Infinity,
    costMs: 0,
    isFetching: false,
  };
}

async function request(path, wearer, options) {
  const url = new URL(path, location.origin + location.pathname);
  if (wearer !== null) url.searchParams.set("wearer", wearer);
  const response = await fetch(url, { ...options, signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

function say(text) {
  fill(banner, text).hidden = !text;
}

function edit(item) {
  const watched = shown;
  const { motifs, activities, routines } = watched.view;
  const peers = [...motifs, ...activities, ...routines].filter(
    ({ id, kind }) => kind === item.kind && id !== item.id,
  );
  openEditor(item, peers, (command) => send(watched, command));
}

async function send(watched, command) {
  const options = {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(command),
  };
  const result = await request("command", watched.wearer, options);
  if (!result.ok) throw new Error(result.error);
  watched.fetchedAt = -Infinity;
}

async function refreshView(watched, revision) {
  const soon = clamp(watched.costMs / VIEW_SHARE, VIEW_AFTER_NEWS_MS, VIEW_ANYWAY_MS);
  const wait = !watched.view ? RETRY_MS : revision === watched.revision ? VIEW_ANYWAY_MS : soon;
  // Never redraw the page under a finger that is dragging the timeline.
  if (watched.isFetching || performance.now() - watched.fetchedAt < wait || main.matches(":active"))
    return;
  const began = performance.now();
  Object.assign(watched, { fetchedAt: began, isFetching: true });
  try {
    const view = await request("view", watched.wearer);
    if (!view || watched !== shown) return;
    Object.assign(watched, { revision, costMs: performance.now() - began, view: prepare(view) });
    fillHeader(header, watched.view);
    fill(main, sections(watched.view, watched.place, edit));
  } catch (error) {
    watched.view = null;
    fill(main, h("p.notice", `The findings cannot be read: ${error.message}`));
  } finally {
    watched.isFetching = false;
  }
}

function offerWearers(names) {
  if (JSON.stringify(names) === JSON.stringify(wearers)) return;
  wearers = names;
  const choose = (index) => {
    shown = watch(wearers[index]);
    history.replaceState(null, "", `?${new URLSearchParams({ wearer: shown.wearer })}`);
    fill(main);
  };
  fill(menu, picker(wearers, wearers.indexOf(shown.wearer), choose));
}

async function poll() {
  const watched = shown;
  const answer = await request("now", watched.wearer);
  if (watched !== shown) return;
  watched.wearer = answer.wearer;
  offerWearers(answer.wearers);
  say(answer.wearer === null ? "Waiting for the first samples." : notice);
  if (answer.wearer === null) return;
  const { present } = answer;
  now.update(present, watched.view);
  teaching.update(present, watched.view);
  const taught = present.teaching?.motif && present.teaching.id;
  if (taught && taught !== watched.taught) Object.assign(watched, { taught, fetchedAt: -Infinity });
  refreshView(watched, present.revision);
}

fill(header, h("", h("p.brand", "Wristwise"), h("h1", "Live")));
document.body.append(h(".top", header, menu), banner, now.element, main, teaching.element);
for (;;) {
  let pause = POLL_MS;
  try {
    if (!document.hidden) await poll();
  } catch (error) {
    say(`The daemon does not answer (${error.message}). Trying again.`);
    pause = RETRY_MS;
  }
  await new Promise((resume) => setTimeout(resume, pause));
}
