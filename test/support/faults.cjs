// Preloaded into a gateway. A file in $FAULT_FOLDER, named for a camera's serial, says how its worker goes wrong.
const { existsSync, readFileSync, rmSync } = require('node:fs');
const { workerData } = require('node:worker_threads');

function spin() {
  for (;;);
}

const FAULTS = {
  throws() {
    throw new Error('a fault was injected');
  },
  spins: spin,
  /** Nearly all of a worker's code runs with libpipewire on the stack. */
  'spins under libpipewire'() {
    const now = performance.now.bind(performance);
    performance.now = () => (new Error().stack.includes('withBuffer') ? spin() : now());
  },
  async 'cannot encode VP8'() {
    const { VideoEncoder } = await import(`${process.cwd()}/dist/native/encoder.js`);
    const { encode } = VideoEncoder.prototype;
    const hasEnded = () => existsSync(`${process.env.FAULT_FOLDER}/mended`);
    VideoEncoder.prototype.encode = function (...args) {
      return this.name === 'libvpx' && !hasEnded() ? FAULTS.throws() : encode.apply(this, args);
    };
  },
  'blocks in a library'() {
    const pause = require('koffi').load('libc.so.6').func('int pause()');
    for (;;) pause();
  },
};

if (workerData?.settings.mode) {
  setInterval(() => {
    const mine = `${process.env.FAULT_FOLDER}/${workerData.settings.targetSerial}`;
    const fault = existsSync(mine) && FAULTS[readFileSync(mine, 'utf8')];
    if (!fault) return;
    rmSync(mine);
    fault();
  }, 25).unref();
}
