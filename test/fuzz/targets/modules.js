import { readFileSync } from 'node:fs';
import { showModule } from '../../../plugins/module/view.ts';
import { viewKit } from '../../../shell/render/kit.ts';
import { fittedModules } from '../../../transports/sim/card/modules.ts';
import { mutatedBytes, mutatedText } from '../mutate.js';
import { opening } from '../subjects.js';

const PAGE = 128;

function linear({ lower, pages }) {
  const image = Buffer.concat([lower], (2 + Math.max(...pages.keys())) * PAGE);
  for (const [number, page] of pages) image.set(page, (1 + number) * PAGE);
  return image;
}

/** As ethtool and as hexdump -C print it. */
function textsOf(image) {
  const rows = image
    .toString('hex')
    .match(/.{32}/g)
    .map((row) => row.match(/../g).join(' '));
  const offset = (at, digits) => (at * 16).toString(16).padStart(digits, '0');
  const squeezed = rows.map((row, at) =>
    row === rows[at - 1] ? '*' : `${offset(at, 8)}  ${row}  |....|`,
  );
  return [
    ['Offset\t\tValues', ...rows.map((row, at) => `0x${offset(at, 4)}:\t\t${row}`)].join('\n'),
    [...squeezed, offset(rows.length, 8)].join('\n'),
  ];
}

export function parsers(extras) {
  const [qsfp, cmis] = [0x20d, 0x218].map((hardwareId) =>
    linear(fittedModules({ hardwareId, serialNumber: 'S' })[0]),
  );
  // An SFP with diagnostics that are calibrated outside it.
  const sfp = Buffer.concat([qsfp], 4 * PAGE)
    .fill(3, 0, 1)
    .fill(0x58, 92, 93);
  const images = [qsfp, cmis, sfp, ...extras.map((path) => readFileSync(path))];
  const texts = images.flatMap(textsOf);
  const steps = [opening('openModule', ({ module }) => showModule(module.read(), viewKit()))];
  return {
    binary: { make: (random) => mutatedBytes(random.pick(images), random), steps },
    text: { make: (random) => mutatedText(random.pick(texts), random), steps },
  };
}
