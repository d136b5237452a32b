// Firmware results as text. A query and a verification are in mstflint's form, which programs parse.
import { type View, hex } from '../contract/index.js';
import type { BurnResult } from './burn/burn.js';
import { isEthernetOnly } from './burn/carry-over.js';
import { type BurnPlan, type ImageSummary, identityText } from './burn/plan.js';
import { protectionText } from './flash/flash.js';
import { type Facts, NOTHING_KNOWN } from './image/facts.js';
import type { Part } from './image/model.js';
import { romText } from './image/rom.js';
import { BRIDGE_UIDS, type UidRange } from './image/uids.js';
import type { Verdict, VerifiedImage } from './inspect.js';

const UIDS_TYPE = '{ name: string; base: string | null; count: number; step: number | null }[]';
const FACT_TYPES: Partial<Record<keyof Facts, string>> = {
  format: 'string',
  guids: 'string[]',
  macs: 'string[]',
  security: 'string[]',
  uids: UIDS_TYPE,
  originalUids: UIDS_TYPE,
  roms: '{ type: string; version: string; deviceId: number | null; port: number | null; protocol: string | null; cpu: string | null }[] | null',
  updateMethod: "'Legacy' | 'fw_ctrl'",
  chips: '{ hardwareId: number; revision: number }[]',
  pending: 'boolean | null',
  hasAccessKey: 'boolean | null',
  blankGuids: 'boolean',
  encrypted: 'boolean',
  failsafe: 'boolean',
};
const NUMBERS = [
  'issuVersion',
  'configSectors',
  'configPad',
  'deviceId',
  'vendorId',
  'securityVersion',
  'slot',
];
const factType = (name: string): string =>
  FACT_TYPES[name as keyof Facts] ?? `${NUMBERS.includes(name) ? 'number' : 'string'} | null`;
export const FACTS_TYPE = `{ ${Object.keys(NOTHING_KNOWN)
  .map((name) => `${name}: ${factType(name)}`)
  .join('; ')} }`;

const LABEL_COLUMNS = 23;
const MELLANOX = 0x15b3;
const BRIDGE_GROUP = [
  'MAC-PI0',
  'MAC-PI1',
  'MAC-PI2',
  'MAC-PE0',
  'MAC-PE1',
  'MAC-PE2',
  'MAC-PE3',
  'FC-WWPN-P0',
  'FC-WWPN-P1',
  'FC-WWPN-P2',
  'FC-WWPN-P3',
  'IB-NODE-GUID',
  'IB-PORT-GUID',
  'FC-WWNN',
];

const labelled = (label: string, value: string | number): string =>
  (label && `${label}:`).padEnd(LABEL_COLUMNS) + String(value);
const unlessEmpty = (label: string, value: string | number | null): string[] =>
  value ? [labelled(label, value)] : [];

function fs2UidLines(facts: Facts): string[] {
  const { guids, macs } = facts;
  if (guids.length === BRIDGE_UIDS) {
    const names = [
      ...['G0', 'G1'].flatMap((group) => BRIDGE_GROUP.map((name) => `${group}-${name}`)),
      'IB-SYSTEM-GUID',
    ];
    return names.map((name, index) => labelled(name, guids[index] ?? ''));
  }
  const macCells = macs.map((mac) => `     ${mac}`).join('');
  if (isEthernetOnly(facts))
    return ['Description:      Port1            Port2', `MACs:                 ${macCells}`];
  return [
    labelled('Description', 'Node             Port1            Port2            Sys image'),
    labelled(
      'GUIDs',
      guids
        .slice(0, 4)
        .map((guid) => `${guid} `)
        .join(''),
    ),
    ...(macs.length > 0 ? [`${'MACs:'.padEnd(39)}${macCells}`] : []),
  ];
}

function uidLines({ uids, originalUids, chips }: Facts): string[] {
  const isSwitchIb = chips.some(({ hardwareId }) => hardwareId === 0x247);
  const cell = (value: number): string => (value === 0 ? '       N/A' : `        ${value}`);
  const cells = ({ base, count, step }: UidRange): string =>
    (base ?? 'N/A').padEnd(16) + cell(count) + (step === null ? '' : cell(step));
  const lines = uids.flatMap((range, index) => {
    if (isSwitchIb && range.name.endsWith('2')) return [];
    const label = `Base ${isSwitchIb ? range.name.replace('1', '') : range.name}`;
    const original = originalUids[index] ?? range;
    return [
      labelled(label, cells(range)),
      ...(cells(original) === cells(range) ? [] : [labelled(`Orig ${label}`, cells(original))]),
    ];
  });
  return [
    labelled(
      'Description',
      `UID                GuidsNumber${uids[0]?.step === null ? '' : '  Step'}`,
    ),
    ...lines,
  ];
}

function boardLines({ format, vendorId, vsd, imageVsd, psid, originalPsid }: Facts): string[] {
  if (vendorId !== null && vendorId !== MELLANOX)
    return [
      `-W- Not a Mellanox FW image (vendor_id = ${hex(vendorId, 4)}). VSD and PSID are not displayed.`,
    ];
  if (format === 'FS2') return [labelled('VSD', vsd ?? ''), labelled('PSID', psid ?? '')];
  const original =
    originalPsid?.slice(0, 13) === psid?.slice(0, 13)
      ? []
      : [labelled('Orig PSID', originalPsid ?? 'N/A')];
  return [
    labelled('Image VSD', imageVsd ?? 'N/A'),
    labelled('Device VSD', vsd ?? 'N/A'),
    labelled('PSID', psid ?? ''),
    ...original,
  ];
}

export function queryLines(
  facts: Facts,
  { full, ofFile }: { full: boolean; ofFile: boolean },
): string[] {
  const isFs2 = facts.format === 'FS2';
  const details = {
    'Min FIT Version': facts.minFitVersion,
    'MIC Version': facts.micVersion,
    'Config Sectors': facts.configSectors,
    'Config Pad': facts.configPad,
    'PRS Name': facts.prsName,
    'Orig PRS Name': facts.originalPrsName,
    'Part Number': facts.partNumber,
    Description: facts.description,
  };
  return [
    labelled('Image type', facts.format),
    unlessEmpty('FW ISSU Version', facts.issuVersion),
    unlessEmpty('FW Version', facts.version),
    unlessEmpty(
      'FW Version(Running)',
      facts.runningVersion === facts.version ? null : facts.runningVersion,
    ),
    unlessEmpty(
      'FW Release Date',
      facts.releaseDate
        ?.split('-')
        .reverse()
        .map((part) => part.replace(/^0+(?=.)/, ''))
        .join('.') ?? null,
    ),
    full ? Object.entries(details).flatMap(([label, value]) => unlessEmpty(label, value)) : [],
    unlessEmpty('Product Version', facts.productVersion),
    facts.roms?.map((rom, index) => labelled(index === 0 ? 'Rom Info' : '', romText(rom))) ?? [],
    isFs2 ? labelled('Device ID', facts.deviceId ?? 0) : [],
    facts.hasAccessKey === null
      ? []
      : labelled('HW Access Key', facts.hasAccessKey ? 'Enabled' : 'Disabled'),
    isFs2 ? fs2UidLines(facts) : uidLines(facts),
    boardLines(facts),
    isFs2 ? [] : labelled('Security Attributes', facts.security.join(', ') || 'N/A'),
    ofFile && facts.securityVersion !== null ? labelled('Security Ver', facts.securityVersion) : [],
    full && !isFs2 ? labelled('Default Update Method', facts.updateMethod) : [],
    facts.blankGuids ? '-W- GUIDs/MACs values and their CRC are not set.' : [],
  ].flat();
}

function partLine({ name, address, bytes, status, computed, stored }: Part): string {
  const endings = {
    ok: '- OK',
    ignored: '- CRC IGNORED',
    blank: '- BLANK CRC (0xffff)',
    wrong: `/${hex(address, 8)}/ - wrong CRC (exp:${computed ?? ''}, act:${stored ?? ''})`,
  };
  return `     /${hex(address, 8)}-${hex(address + bytes - 1, 8)} (${hex(bytes, 6)})/ (${name}) ${endings[status]}`;
}

function titleLines({ format, slot, chunkBytes }: VerifiedImage): string[] {
  if (format !== 'FS2') return [`${format} failsafe image`];
  if (chunkBytes === null) return ['     FS2 non failsafe image:'];
  return [
    `     FS2 failsafe image. Start address: ${hex(slot)}. Chunk size ${hex(chunkBytes)}:`,
    '',
    '     NOTE: The addresses below are contiguous logical addresses. Physical addresses on',
    '           flash may be different, based on the image start address and chunk size',
  ];
}

export function verdictLines({ ok, images }: Verdict): string[] {
  const lines = images.flatMap((image) => [
    '',
    ...titleLines(image),
    '',
    ...image.parts.map(partLine),
  ]);
  return ok ? [...lines, '', '-I- FW image verification succeeded. Image is bootable.', ''] : lines;
}

const ROUTES = {
  gateway: 'the flash gateway',
  firmware: 'the flash registers of firmware',
  mcc: 'an update that firmware controls',
};

export function planLines(plan: BurnPlan): string[] {
  const { current, next, runningVersion, romsLost } = plan;
  const changing = (text: (image: ImageSummary) => string): string =>
    current && text(current) !== text(next) ? `${text(current)} -> ${text(next)}` : text(next);
  const roms = ({ roms: each }: ImageSummary): string => each?.join(', ') ?? 'not read';
  const rows = {
    'Current FW version on flash': current?.version ?? 'N/A',
    'New FW version': next.version ?? 'N/A',
    'Running FW version': runningVersion === current?.version ? null : runningVersion,
    PSID: changing(({ psid }) => psid ?? 'none'),
    Board:
      next.description === null ? null : changing(({ description }) => description ?? 'unknown'),
    Identity: `${plan.identityKept ? 'kept' : 'NEW'}: ${changing(identityText)}`,
    VSD: (current?.vsd ?? next.vsd) === null ? null : changing(({ vsd }) => vsd ?? 'none'),
    ROM:
      plan.rom === 'none'
        ? 'none'
        : `${plan.rom}: ${changing((image) => roms(image) || 'none')}${romsLost.length > 0 ? ` (${romsLost.join(' and ')} will be LOST)` : ''}`,
    Slot: `${next.slot === null ? 'chosen by firmware' : hex(next.slot)}, ${plan.failsafe ? 'failsafe' : 'NOT failsafe'}, through ${ROUTES[plan.route]}`,
    'Write protection': plan.protection.map(protectionText).join(', ') || 'unknown',
  };
  return Object.entries(rows).flatMap(([label, value]) =>
    value === null ? [] : `    ${`${label}:`.padEnd(30)}${value}`,
  );
}

export function resultLine({ next, runningVersion, activation }: BurnResult): string {
  const running = runningVersion === null ? '' : `, and ${runningVersion} is running`;
  return `-I- ${next.version ?? 'The image'} is on the flash${running}. To load new FW ${activation === 'reset' ? 'reset the device or reboot the machine' : 'power-cycle the machine'}.`;
}

const asView =
  <Result>(lines: (result: Result) => string[]): View<Result> =>
  (result, { safe }) =>
    lines(result)
      .map((line) => safe(line))
      .join('\n');

export const firmwareViews = {
  firmware: asView((facts: Facts) => queryLines(facts, { full: true, ofFile: false })),
  verdict: asView((verdict: Verdict) => [
    ...verdictLines(verdict),
    ...(verdict.problem === null ? [] : ['', `-E- ${verdict.problem}`]),
  ]),
  burnPlan: asView((plan: BurnPlan) => [
    ...planLines(plan),
    ...plan.questions.map(({ text }) => `    ${text}`),
  ]),
  burnResult: asView((result: BurnResult) => [...planLines(result), resultLine(result)]),
};
