// Keeps the overview fresh, and says so plainly when it cannot: an old green screen is a lie.
const EVERY = 5000, STALE_AFTER = 20000;
const banner = document.getElementById("stale");
let fresh = Date.now();

function stale(why) {
  banner.querySelector("span").textContent = why;
  banner.hidden = false;
  document.body.classList.add("stale");
}

// A link is known again by where it leads and, of several that lead there, by which one it was.
function replace(part, latest) {
  const focused = part.contains(document.activeElement) ? document.activeElement : null;
  const alike = () => [...part.querySelectorAll("a")].filter((link) => link.href === focused.href);
  const index = focused && alike().indexOf(focused);
  part.replaceChildren(...latest.childNodes);
  if (!focused) return;
  part.tabIndex = -1;
  (alike()[index] ?? alike()[0] ?? part).focus({ preventScroll: true });
}

async function refresh() {
  const asked = Date.now();
  try {
    const answer = await fetch(location.href, { signal: AbortSignal.timeout(STALE_AFTER) });
    const page = new DOMParser().parseFromString(await answer.text(), "text/html");
    if (answer.redirected) return stale("The login has ended; reload the page to log in.");
    if (!answer.ok) return stale(page.querySelector("main p")?.textContent ?? "labqc does not answer.");
    for (const part of document.querySelectorAll("[data-live]")) {
      const latest = page.getElementById(part.id);
      // An unchanged part stays, and keeps the focus and the selection.
      if (latest.innerHTML !== part.innerHTML) replace(part, latest);
    }
    document.title = page.title;
    fresh = Date.now();
    banner.hidden = true;
    document.body.classList.remove("stale");
  } catch {
    stale("labqc does not answer.");
  } finally {
    // With very many series an answer is costly, and screens must not crowd out intake.
    setTimeout(refresh, Math.min(Math.max(EVERY, 15 * (Date.now() - asked)), 3 * EVERY));
  }
}

setTimeout(refresh, EVERY);
// A phone that wakes up shows what it had, until the next answer comes.
setInterval(() => banner.hidden && Date.now() - fresh > STALE_AFTER && stale("Waiting for labqc."), 1000);
