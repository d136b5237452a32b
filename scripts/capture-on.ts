#!/usr/bin/env -S mftsh run
// Captures firmware messages and port errors around a trigger, with a snapshot. FOLDER [TRIGGER]
const [folder, trigger = 'temperature > 90'] = args;
if (folder === undefined) {
  console.error(
    "Usage: mftsh run --write FOLDER capture-on FOLDER ['temperature > 90' | /PATTERN/]",
  );
  exit(2);
}

const file = `${folder}/trigger.mftrace`;
const { id } = await dev.trace.capture(file, {
  background: true,
  mask: ['PHY_MANAGER', 'PWR'],
  preset: 'errors',
  start: trigger,
  before: 1000,
  seconds: 2,
  dump: `${folder}/trigger.mftsnap`,
});
console.error(`Waiting for ${trigger}; Ctrl-C stops.`);
if ((await dev.trace.wait(id, { until: 'trigger' })).state === 'running') {
  dev.trace.mark(`the chip is at ${dev.temp.read()} °C`);
}
const status = await dev.trace.wait(id);
print(status);
await openTrace(file).trace.export(`${folder}/trigger.json`);
console.error(`${folder}/trigger.json opens in Perfetto.`);
exit(status.state === 'finished' ? 0 : 1);
