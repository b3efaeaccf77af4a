import koffi from 'koffi';

/**
 * Calls `onReadable` from this thread's event loop for as long as `fd` has something to read. koffi calls it outside
 * Node's callback scope. So it must not throw, and a promise that it settles waits until some other callback has run.
 */
export function watchReadableBare(fd: number, onReadable: () => void): { close(): void } {
  return koffi.node.poll(fd, onReadable);
}

/** Does the same inside a callback scope, where promises and exceptions work as usual. */
export function watchReadable(fd: number, onReadable: () => void): { close(): void } {
  let pending: NodeJS.Immediate | undefined;
  // An immediate runs in the same turn of the loop.
  const handle = watchReadableBare(fd, () => {
    pending ??= setImmediate(() => {
      pending = undefined;
      onReadable();
    });
  });
  return {
    close() {
      clearImmediate(pending);
      handle.close();
    },
  };
}
