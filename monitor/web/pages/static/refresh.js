// Keeps the parts marked data-live fresh, and says so when it cannot:
// a page that has silently stopped would go on showing "up".
const EVERY_MS = 10_000;

function replace(part, fresh) {
  const focused = part.contains(document.activeElement) && document.activeElement.href;
  part.replaceChildren(...fresh.childNodes);
  [...part.querySelectorAll("a")].find((a) => a.href === focused)?.focus({ preventScroll: true });
}

async function refresh() {
  const warning = document.getElementById("stale");
  try {
    // Not location.href: fetch refuses an address that was opened with a password in it.
    const address = location.origin + location.pathname + location.search;
    const answer = await fetch(address, { signal: AbortSignal.timeout(EVERY_MS) });
    if (!answer.ok) throw new Error(answer.statusText);
    const page = new DOMParser().parseFromString(await answer.text(), "text/html");
    for (const part of document.querySelectorAll("[data-live]")) {
      replace(part, page.getElementById(part.id));
    }
    document.title = page.title;
    warning.hidden = true;
  } catch {
    warning.hidden = false;
  }
  setTimeout(refresh, EVERY_MS);
}

setTimeout(refresh, EVERY_MS);
