// Stepping through a session, or playing it.

const LONGEST_WAIT_SECONDS = 1;
let replayed = "";
let shownStep = { errors: [] };
let playing = null;

async function openReplay(subject, session) {
  replayed = `subjects/${path(subject, session)}/steps`;
  $("step").value = 0;
  await showStep();
  openDialog("replay", session);
}

async function showStep() {
  const step = await ask(`${replayed}/${$("step").value}`);
  $("step").max = step.count - 1;
  if (step.index !== Number($("step").value)) return; // A later step is already on its way.
  shownStep = step;
  $("step-number").textContent = `${step.index + 1} of ${step.count}`;
  $("next-error").disabled = !step.errors.length;
  setText("next-error", step.errors.length ? `Next error (${step.errors.length})` : "No errors");
  drawView($("replay-view"), step.view);
}

function stopPlaying() {
  playing = null;
  setText("play", "Play");
}

async function play() {
  const turn = (playing = {});
  setText("play", "Stop playing");
  if ($("step").value === $("step").max) $("step").value = 0;
  while (playing === turn && $("step").value !== $("step").max) {
    $("step").stepUp();
    await showStep();
    await new Promise((done) => setTimeout(done, 1000 * Math.min(shownStep.seconds_to_next, LONGEST_WAIT_SECONDS)));
  }
  if (playing === turn) stopPlaying();
}

on("step", "input", showStep);
on("play", "click", () => (playing ? stopPlaying() : play()));
on("next-error", "click", () => {
  stopPlaying();
  $("step").value = shownStep.errors.find((index) => index > shownStep.index) ?? shownStep.errors[0];
  return showStep();
});
$("replay").addEventListener("close", stopPlaying);
