// Keeps a copy of the driver's page, so that it opens without signal.

const PAGE = new URL("driver", location).href;
const PATIENCE_MS = 4000;

async function fetched() {
  const response = await fetch(PAGE, { signal: AbortSignal.timeout(PATIENCE_MS) });
  if (!response.ok) throw new Error(`The server answers ${response.status}.`);
  await (await caches.open(PAGE)).put(PAGE, response.clone());
  return response;
}

addEventListener("install", (event) => event.waitUntil(fetched().then(() => skipWaiting())));
addEventListener("fetch", (event) => {
  if (event.request.mode !== "navigate") return;
  event.respondWith(fetched().catch(async () => (await caches.match(PAGE)) ?? fetch(event.request)));
});
