// The files behind the last few jobs, kept in this browser so that "Change and solve again" finds them.
// The service stores no file. Where the browser will not store them either, the job's own risk model stands in.

const STORE = "files";
const MOST_KEPT = 10;

const settled = (request) =>
  new Promise((resolve, reject) =>
    Object.assign(request, { onsuccess: () => resolve(request.result), onerror: reject }),
  );

async function openStore(mode) {
  const opening = indexedDB.open("riskbudget");
  opening.onupgradeneeded = () => opening.result.createObjectStore(STORE);
  return (await settled(opening)).transaction(STORE, mode).objectStore(STORE);
}

// Resolves to the key under which `recall` finds them, or to undefined.
export async function keep(files) {
  const key = `${Date.now()}-${crypto.getRandomValues(new Uint32Array(1))[0]}`; // so keys sort by age
  try {
    const store = await openStore("readwrite");
    store.put(files, key);
    for (const old of (await settled(store.getAllKeys())).slice(0, -MOST_KEPT)) store.delete(old);
    await new Promise((oncomplete, onabort) => Object.assign(store.transaction, { oncomplete, onabort }));
    return key;
  } catch {
    return undefined;
  }
}

export async function recall(key) {
  try {
    return await settled((await openStore("readonly")).get(key));
  } catch {
    return undefined;
  }
}
