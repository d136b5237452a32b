#!/usr/bin/env -S mftsh run
// Checks each card's firmware, temperature and flash. Exits 1 on a problem. [LIMIT_CELSIUS]
const limit = Number(args[0] ?? 95);
if (Number.isNaN(limit)) throw new Error(`"${args[0]}" is not a temperature`);

/** What the card simply lacks is no problem. */
function attempt<Result>(problems: string[], check: () => Result): Result | null {
  try {
    return check();
  } catch (error) {
    if (!(error instanceof MftshError)) throw error;
    const isNew = !problems.includes(error.message);
    if (error.code !== 'no-public-mechanism' && isNew) problems.push(error.message);
    return null;
  }
}

const report = devices.map(({ name, chip }) => {
  const problems: string[] = [];
  const card = attempt(problems, () => open(name));
  const temperatureC = card && attempt(problems, () => card.temp.read());
  const flash = card && attempt(problems, () => card.flash.info().type);
  if (temperatureC !== null && temperatureC > limit) problems.push(`it is over ${limit} °C`);
  return { name, chip, temperatureC, flash, healthy: problems.length === 0, problems };
});
if (report.length === 0) throw new Error('there is no card to check');
print(report);
exit(report.every(({ healthy }) => healthy) ? 0 : 1);
