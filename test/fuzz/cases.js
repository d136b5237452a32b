// The process that runs the cases. It notes each one first, since it may never come back from it.
import { openSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { MftshError } from '../../transports/core/errors.ts';
import { randomFor } from './random.js';

const { target, seed, first, last, until, folder, extras, mostBytes } = JSON.parse(process.argv[2]);
const { parsers } = await import(`./targets/${target}.js`);
const named = Object.entries(await parsers(extras));
const progress = openSync(join(folder, 'progress'), 'r+');
const send = (message) => new Promise((resolve) => process.send(message, resolve));
const path = join(folder, 'input');

for (let number = first; number <= last && Date.now() < until; number++) {
  const [parser, { make, steps }] = named[number % named.length];
  const input = make(randomFor(`${seed} ${number}`));
  writeFileSync(path, input);
  writeSync(progress, `${number} ${parser}`.padEnd(64), 0);
  // One refusal must not hide the steps after it.
  const outcome = { number, parser, accepted: true, faults: [] };
  for (const step of steps) {
    try {
      await step(path, input);
    } catch (error) {
      if (!(error instanceof MftshError)) outcome.faults.push(String(error?.stack ?? error));
      if (step === steps[0]) outcome.accepted = false;
    }
  }
  const isSwollen = process.resourceUsage().maxRSS * 1024 > mostBytes;
  if (isSwollen) outcome.faults.push('runaway memory');
  await send({
    ...outcome,
    cpu: process.cpuUsage(),
    input: outcome.faults[0] && input.toString('base64'),
  });
  if (isSwollen) break;
  // Node frees closed handles only when its loop turns.
  await setImmediate();
}
process.exit(0);
