// Shows how far a report has got. Without this script, its link or button downloads it all the same.
const panel = document.querySelector("#report-progress");
const [words, bar] = panel.children;

document.addEventListener("click", (event) => {
  const asked = event.target.closest("[data-report]");
  if (!asked) return;
  event.preventDefault();
  if (panel.hidden) download(asked.href ?? addressOf(asked));
});

function addressOf(button) {
  return `${button.form.action}?${new URLSearchParams(new FormData(button.form, button))}`;
}

async function download(address) {
  words.textContent = "Writing the report";
  bar.removeAttribute("value");
  panel.hidden = false;
  const asking = setInterval(showProgress, 500);
  try {
    const answer = await fetch(address);
    const [, name] = answer.headers.get("Content-Disposition").match(/filename="(.+)"/);
    const file = URL.createObjectURL(await answer.blob());
    Object.assign(document.createElement("a"), { href: file, download: name }).click();
  } catch {
    location.assign(address); // It gave no file, so it gives the page that says why.
  } finally {
    clearInterval(asking);
    panel.hidden = true;
  }
}

async function showProgress() {
  const { step, done, total } = await fetch(panel.dataset.from)
    .then((answer) => answer.json())
    .catch(() => ({}));
  if (!step) return;
  words.textContent = `${step}: ${done} of ${total}`;
  Object.assign(bar, { max: total, value: done });
}
