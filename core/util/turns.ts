const busy = new Map<string, Promise<unknown>>();

/** Runs the work once no other work with this key is running in this process. */
export async function inTurn<T>(key: string, work: () => Promise<T>): Promise<T> {
  while (busy.has(key)) await busy.get(key);
  const done = work();
  // A caller that waits for its turn must not get this work's error, which may only be this caller's cancellation.
  busy.set(
    key,
    done.catch(() => undefined).finally(() => busy.delete(key)),
  );
  return done;
}
