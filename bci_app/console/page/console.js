const token = new URLSearchParams(location.search).get("token");
const POLL_MILLISECONDS = 250; // The page shares the processor with the run, so it draws no more than it must.
const HOLDS = { operator: "paused", signal: "waiting for EEG", channels: "channels are dead", noise: "the signal is too noisy", leds: "an LED box is unplugged" };
let run = { busy: false };
let screened = false;
let replayed = "";

const path = (...parts) => parts.map(encodeURIComponent).join("/");
const reportUrl = (subject, session) => `/reports/${path(subject, session)}?token=${token}`;

async function ask(route, body) {
  const headers = { Authorization: `Bearer ${token}`, "Content-Type": "application/json" };
  const response = await fetch(`/api/${route}`, body ? { method: "POST", headers, body: JSON.stringify(body) } : { headers });
  if (response.ok) return response.json();
  const refusal = await response.json().catch(() => ({}));
  throw new Error(refusal.error ?? `The console refused that (${response.status}). Open the address that it printed.`);
}

function showError(message) {
  $("error").textContent = message ? `Error: ${message}` : "";
  $("error").hidden = !message;
}

function on(id, kind, act) {
  $(id).addEventListener(kind, async (event) => {
    event.preventDefault();
    showError("");
    try {
      await act(event);
    } catch (error) {
      showError(error.message);
    }
  });
}

async function loadSubjects(chosen) {
  const setup = await ask("setup");
  $("subject").replaceChildren(...setup.subjects.map((name) => new Option(name, name, false, name === chosen)));
  if (!setup.subjects.length) $("subject").append(new Option("None yet", ""));
  await loadHistory();
  return setup;
}

async function loadHistory() {
  const subject = $("subject").value;
  sessionStorage.setItem("subject", subject);
  const history = subject ? await ask(`subjects/${path(subject)}`) : { sessions: [] };
  screened = history.screened;
  $("stored").value = subject ? (await ask(`subjects/${path(subject)}/phrases`)).join("\n") : "";
  $("screened").checked = false;
  showFields();
  const rows = history.sessions.map((session) => {
    const replay = element("button", { onclick: () => openReplay(subject, session.name) }, "Replay");
    const report = element("a", { href: reportUrl(subject, session.name), target: "_blank", rel: "noopener" }, "Report");
    return row([
      session.started ? new Date(session.started).toLocaleString([], { dateStyle: "medium", timeStyle: "short" }) : session.name,
      [session.task, session.paradigm, session.simulated && "simulated"].filter(Boolean).join(", "),
      session.auc?.toFixed(2) ?? "",
      percent(session.accuracy),
      session.speed?.toFixed(1) ?? "",
      session.text ?? "",
      [replay, report],
    ]);
  });
  $("sessions").tBodies[0].replaceChildren(...rows.reverse());
  const trends = [["AUC", "auc", (x) => x.toFixed(2)], ["Accuracy", "accuracy", percent], ["Characters a minute", "speed", (x) => x.toFixed(1)]];
  $("trends").replaceChildren(...trends.flatMap(([title, name, words]) => {
    const values = history.sessions.map((session) => session[name]).filter((value) => value != null);
    return values.length > 1 ? [drawTrend(title, values, words)] : [];
  }));
}

function showFields() {
  for (const field of document.querySelectorAll("[data-tasks]")) field.hidden = !field.dataset.tasks.includes($("task").value);
  $("screening").hidden = screened || $("device").value.trim() === "sim";
}

async function openReplay(subject, session) {
  replayed = `subjects/${path(subject, session)}/steps`;
  $("replay-title").textContent = `${subject}, ${session}`;
  $("step").value = 0;
  await showStep();
  $("replay").showModal();
}

async function showStep() {
  const step = await ask(`${replayed}/${$("step").value}`);
  $("step").max = step.count - 1;
  if (step.index !== Number($("step").value)) return; // A later step is already on its way.
  $("step-number").textContent = `${step.index + 1} of ${step.count}`;
  drawView($("replay-view"), step.view);
}

function outcomeOf(result) {
  if ("advice" in result) return `${result.auc == null ? "" : `AUC ${result.auc.toFixed(2)}. `}${result.advice}`;
  const speed = result.correct_chars_per_minute;
  return [
    result.accuracy != null && `${percent(result.accuracy)} of selections were right.`,
    speed != null && `${speed.toFixed(1)} correct characters a minute.`,
  ].filter(Boolean).join(" ");
}

function statusOf(state) {
  if (!state.busy) return state.error ? "Ended with an error" : state.result && state.task !== "check" ? "Finished" : "Ready";
  if (state.task === "check") return "Checking the signal";
  if (state.view?.holds.length) return `On hold: ${state.view.holds.map((reason) => HOLDS[reason] ?? reason).join(", ")}`;
  if (state.progress?.label === "Training") return "Training";
  return state.view ? `Running: ${state.task}, ${state.subject}` : "Starting";
}

function setText(id, text) {
  if ($(id).textContent !== text) $(id).textContent = text; // A screen reader says it again at every change.
}

async function refresh() {
  const before = run;
  run = await ask("run");
  const running = run.busy && run.task !== "check";
  setText("status", statusOf(run));
  setText("pause", run.view?.holds.includes("operator") && running ? "Resume" : "Pause");
  $("start").disabled = $("check").disabled = running;
  $("pause").disabled = !running;
  $("stop").disabled = !run.busy;
  $("success").hidden = $("failure").hidden = !(running && run.task === "control");
  $("hearing").hidden = !(running && ["copy", "spell"].includes(run.task));
  $("answer").hidden = !(running && run.view?.alarm);
  $("progress").hidden = !(running && run.progress?.share);
  $("progress").value = run.progress?.share ?? 0;
  const changed = (part) => run[part] && JSON.stringify(run[part]) !== JSON.stringify(before[part]);
  if (changed("view")) drawView($("live-view"), run.view);
  if (before.view && !run.view) $("live-view").replaceChildren();
  if (changed("signal") || run.busy !== before.busy || (before.signal && !run.signal)) drawSignal(run.signal, run.busy);
  setText("troubles", (running && run.view?.troubles.join(" ")) || "");
  $("troubles").hidden = !$("troubles").textContent;
  if (changed("notices")) {
    const items = run.notices.map(({ warning, text }) => element("li", { className: warning ? "warning" : "" }, warning ? `⚠ ${text}` : text));
    $("notices").replaceChildren(...items.reverse());
  }
  if (run.error && run.error !== before.error) showError(run.error);
  $("result").hidden = run.busy || !run.session;
  if (!$("result").hidden) {
    setText("outcome", run.result ? outcomeOf(run.result) : "");
    $("report").href = reportUrl(run.subject, run.session);
  }
  if (!run.busy && (before.busy || run.session !== before.session)) await loadHistory();
}

async function poll() {
  await refresh().catch(() => setText("status", "The console does not answer. Is `bci console` still running?"));
  setTimeout(poll, POLL_MILLISECONDS);
}

on("adding", "submit", async () => {
  await loadSubjects(await ask("subjects", { name: $("new-subject").value }));
  $("new-subject").value = "";
});
on("checking", "submit", () => ask("run", { task: "check", device: $("device").value }));
on("starting", "submit", () => {
  if (!$("subject").value) throw new Error("Add a subject first.");
  const values = ["task", "device", "subject", "paradigm", "phrase"].map((id) => [id, $(id).value]);
  const ticks = ["screened", "resume", "free", "adapt"].map((id) => [id, $(id).checked]);
  return ask("run", Object.fromEntries([...values, ...ticks]));
});
on("hearing", "submit", async () => {
  await ask("heard", { words: $("said").value });
  $("said").value = "";
});
on("phrasing", "submit", () => ask(`subjects/${path($("subject").value)}/phrases`, { phrases: $("stored").value.split("\n") }));
on("subject", "change", loadHistory);
on("task", "change", showFields);
on("step", "input", showStep);
$("device").addEventListener("input", showFields);
$("device").addEventListener("focus", async () => {
  $("devices").replaceChildren(...(await ask("devices")).map((device) => new Option(device)));
});
on("pause", "click", () => ask(`run/${$("pause").textContent.toLowerCase()}`, {}));
for (const action of ["stop", "success", "failure", "answer"]) on(action, "click", () => ask(`run/${action}`, {}));
document.addEventListener("keydown", (event) => {
  const typing = event.target.matches("input:not([type=checkbox]), select, textarea");
  const button = { Escape: !$("replay").open && "stop", a: !typing && "answer", y: !typing && "success", n: !typing && "failure" }[event.key];
  if (button && !$(button).hidden) $(button).click();
});

// A reload keeps this tab's subject, and a new tab takes the last run's.
ask("run").then((state) => loadSubjects(sessionStorage.getItem("subject") || state.subject)).then((setup) => {
  $("device").value = setup.device;
  $("paradigm").replaceChildren(...setup.paradigms.map((name) => new Option(name)));
  $("paradigm").value = setup.paradigm;
  showFields();
}).catch((error) => showError(error.message)).finally(poll);
