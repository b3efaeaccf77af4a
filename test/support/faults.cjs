// Preloaded into a gateway. A file in $FAULT_FOLDER, named for a camera's serial, says how its worker goes wrong.
const { existsSync, readFileSync, rmSync } = require('node:fs');
const { workerData } = require('node:worker_threads');

function spin() {
  for (;;);
}

let isVp8Broken = () => false;

/** Makes libvpx refuse its pictures while `isVp8Broken` says so. The worker is a bundle, so this goes through koffi. */
function watchEncoders(koffi) {
  const { load } = koffi;
  const vp8Encoders = new Set();
  const WRAPPERS = {
    pg_codec_new: (call, made, name, ...rest) => {
      const result = call(made, name, ...rest);
      vp8Encoders[name === 'libvpx' ? 'add' : 'delete'](made[0]);
      return result;
    },
    pg_encoder_send_picture: (call, self, ...rest) =>
      vp8Encoders.has(self) && isVp8Broken() ? FAULTS.throws() : call(self, ...rest),
  };
  koffi.load = (path) => {
    const library = load(path);
    if (!path.includes('ffmpeg')) return library;
    return {
      func(prototype) {
        const wrapper = WRAPPERS[prototype.match(/(\w+)\(/)[1]];
        return wrapper ? wrapper.bind(null, library.func(prototype)) : library.func(prototype);
      },
    };
  };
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
  'cannot encode VP8'() {
    isVp8Broken = () => !existsSync(`${process.env.FAULT_FOLDER}/mended`);
  },
  'blocks in a library'() {
    const pause = require('koffi').load('libc.so.6').func('int pause()');
    for (;;) pause();
  },
};

if (workerData?.settings.mode) {
  import('koffi').then((koffi) => watchEncoders(koffi.default));
  setInterval(() => {
    const mine = `${process.env.FAULT_FOLDER}/${workerData.settings.targetSerial}`;
    const fault = existsSync(mine) && FAULTS[readFileSync(mine, 'utf8')];
    if (!fault) return;
    rmSync(mine);
    fault();
  }, 25).unref();
}
