import koffi from 'koffi';

/** Calls `onReadable` from this thread's event loop for as long as `fd` has something to read. */
export function watchReadable(fd: number, onReadable: () => void): { close(): void } {
  let pending: NodeJS.Immediate | undefined;
  // koffi calls back outside Node's callback scope, where promises would not run and exceptions would be lost. An
  // immediate runs inside such a scope, in the same turn of the loop. It also keeps the work out of koffi's callback,
  // which aborts the whole process if a hung worker is terminated there.
  const handle = koffi.node.poll(fd, () => {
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
