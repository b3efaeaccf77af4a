// Preloaded into a gateway. SIGUSR2 moves its wall clock by the milliseconds in the file $CLOCK_STEP_FILE.
const { readFileSync } = require('node:fs');

const realNow = Date.now;
let offsetMs = 0;
Date.now = () => realNow() + offsetMs;
process.on('SIGUSR2', () => {
  offsetMs += Number(readFileSync(process.env.CLOCK_STEP_FILE, 'utf8'));
});
