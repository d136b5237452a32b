// flint's commands that read an image, or burn one whole.
import { MftshError, usageError } from '../../contract/index.js';
import { comparisonView } from '../compare.js';
import { queryLines, verdictLines } from '../views.js';
import { BURN_FLAGS, burnOptionsOf, routeOptionsOf, writeOptionsOf } from './flags.js';
import { type Invocation, type Verb, nearestWord } from './verb.js';

export async function showQuery(
  { dev, flags, dialogue }: Pick<Invocation, 'dev' | 'flags' | 'dialogue'>,
  full: boolean,
): Promise<void> {
  const facts = await dev.fw.query({ ...routeOptionsOf(flags), quick: flags.qq });
  const lines = queryLines(facts, { full, ofFile: dev.info.access === 'file' });
  if (flags.qq) dialogue.host.warn('Running quick query - Skipping full image integrity checks.');
  if (facts.encrypted)
    dialogue.host.warn(
      'this image is encrypted: mftsh cannot verify or burn it, nor read its .ini or ROM',
    );
  dialogue.result(
    facts,
    ...(flags.flashed_version
      ? lines.slice(0, lines.findIndex((line) => line.startsWith('FW Version:')) + 1)
      : lines),
  );
}

/** On standard error, since mstflint prints nothing here. */
export function saved(
  { dialogue }: Pick<Invocation, 'dialogue'>,
  file: string,
  bytes: number,
): void {
  dialogue.host.warn(`${bytes} bytes are saved in ${file}`);
  dialogue.result({ file, bytes });
}

function textVerb(names: string[], operation: 'ini' | 'hashes', summary: string): Verb {
  return {
    names,
    operands: '[FILE]',
    summary,
    on: 'card or file',
    async run(invocation) {
      const {
        dev,
        flags,
        operands: [output],
        dialogue,
      } = invocation;
      const text = await dev.fw[operation]({ ...routeOptionsOf(flags), output });
      if (output === undefined) dialogue.host.emit(text, text.replace(/\n$/, ''));
      else saved(invocation, output, Buffer.byteLength(text));
    },
  };
}

export const IMAGE_VERBS: Verb[] = [
  {
    names: ['burn', 'b'],
    summary: 'Burn the image, after showing the plan.',
    on: 'card and file',
    writes: true,
    flags: Object.keys(BURN_FLAGS),
    run: ({ dev, image, flags, dialogue }) =>
      dialogue.burn((control) => dev.fw.burn(image, { ...burnOptionsOf(flags), ...control })),
  },
  {
    names: ['query', 'q'],
    operands: '[full]',
    summary: 'Show the versions, identity and PSID.',
    on: 'card or file',
    flags: ['qq', 'flashed_version'],
    async run(invocation) {
      const [word] = invocation.operands;
      if (word !== undefined && word !== 'full')
        throw usageError(`query takes "full", not "${word}"`, {
          hint: nearestWord(word, ['full']),
        });
      await showQuery(invocation, word === 'full');
    },
  },
  {
    names: ['verify', 'v'],
    summary: 'Check every CRC and the digest.',
    on: 'card or file',
    async run({ dev, flags, dialogue }) {
      const verdict = await dev.fw.verify(routeOptionsOf(flags));
      dialogue.result(verdict, ...verdictLines(verdict));
      if (!verdict.ok)
        throw new MftshError(
          'verify-failed',
          `FW image verification failed: ${verdict.problem ?? ''}`,
        );
    },
  },
  {
    names: ['ri'],
    operands: 'FILE',
    summary: 'Save the image.',
    on: 'card or file',
    async run(invocation) {
      const { file, bytes } = await invocation.dev.fw.save(
        invocation.operands[0] ?? '',
        routeOptionsOf(invocation.flags),
      );
      saved(invocation, file, bytes);
    },
  },
  {
    names: ['rrom'],
    operands: 'FILE',
    summary: 'Save the expansion ROM.',
    on: 'card or file',
    async run(invocation) {
      const [output = ''] = invocation.operands;
      saved(
        invocation,
        output,
        (await invocation.dev.fw.rom({ ...routeOptionsOf(invocation.flags), output })).length,
      );
    },
  },
  textVerb(['dc'], 'ini', "Print the board's .ini."),
  textVerb(['dh', 'dth'], 'hashes', 'Print the hash file.'),
  {
    names: ['boards'],
    summary: 'List the boards in an archive.',
    on: 'file',
    async run({ dev, dialogue }) {
      dialogue.host.show(await dev.fw.boards(), (boards, { table, safe }) =>
        table(
          ['PSID', 'part number', 'description'],
          boards.map(({ psid, partNumber, description }) =>
            [psid, partNumber, description].map((cell) => safe(cell ?? '-')),
          ),
        ),
      );
    },
  },
  {
    names: ['compare'],
    operands: '[FILE]',
    summary: 'Compare the card with -i, or either with FILE.',
    on: 'any',
    async run({ dev, image, flags, operands: [other], dialogue }) {
      if ((other === undefined) === (image === ''))
        throw usageError('compare takes two of -d, -i and FILE');
      dialogue.host.show(
        await dev.fw.compare(other ?? image, { ...routeOptionsOf(flags), psid: flags.psid }),
        comparisonView,
      );
    },
  },
  {
    names: ['backup'],
    operands: 'FILE',
    summary: 'Save the image, identity and VPD in one new file.',
    on: 'card',
    async run({ dev, flags, operands: [file = ''], dialogue }) {
      const result = await dev.fw.backup(file, routeOptionsOf(flags));
      dialogue.result(
        result,
        `-I- ${result.firmwareVersion ?? 'The image'} of ${result.psid ?? dev.name} is saved in ${file} (${result.bytes} bytes).`,
      );
    },
  },
  {
    names: ['restore'],
    operands: 'FILE',
    summary: 'Put a backup back, even in recovery mode.',
    on: 'card',
    writes: true,
    flags: ['dry_run'],
    run: ({ dev, flags, operands: [file = ''], dialogue }) =>
      dialogue.burn((control) => dev.fw.restore(file, { ...writeOptionsOf(flags), ...control })),
  },
  {
    names: ['swreset'],
    summary: 'Reset an unmanaged switch, in-band.',
    on: 'card',
    writes: true,
    run({ dev, dialogue }) {
      dialogue.say(`-I- Sending reset command to device ${dev.name} ...`);
      dialogue.result(
        { delaySeconds: dev.fw.softReset() },
        '-I- Reset command accepted by the device.',
      );
    },
  },
];
