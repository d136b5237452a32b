// The checks that go into the recording. None changes a setting of the card unless it is allowed to.
import {
  type Context,
  HcrOpcode,
  ID_ADDRESS,
  MGIR,
  MGIR_PSID,
  MTMP,
  MTRC_CAP,
  MTRC_STDB,
  MTRC_STDB_DATA_OFFSET,
  MftshError,
  PCAM,
  PTER_BITS,
  PTER_PACKETS,
  type RegisterLayout,
  Space,
  capabilityPlace,
  decode,
  encode,
  extract,
  hasCode,
  hex,
} from '../../plugins/contract/index.js';
import { type Checklist, type Outcome, skipped } from './check.js';

export const FLASH_SAMPLE_BYTES = 256;
const TRACE_SECONDS = 0.5;
const [SMALLEST_STRING_READ, MCG_HEAD_BYTES] = [64, 0x20];

function get(context: Context, layout: RegisterLayout, indexes = {}): Buffer {
  const data = encode(layout, indexes);
  return context.need('registers').access({ id: layout.id, method: 'get', data });
}

export function firmwareFacts(context: Context): { version: string; psid: string; raw: Buffer } {
  const raw = get(context, MGIR);
  const { extended_major, extended_minor, extended_sub_minor } = decode(MGIR, raw);
  const psid = raw.toString('latin1', MGIR_PSID.offset, MGIR_PSID.offset + MGIR_PSID.bytes);
  const version = `${extended_major}.${extended_minor}.${extended_sub_minor}`;
  return { version, psid: psid.replace(/\0.*/s, ''), raw };
}

export async function checkCapabilities(context: Context, list: Checklist): Promise<void> {
  const { device } = context;
  const check = list.run.bind(list, 'capability');
  await check('CR space', () => {
    const data = context.need('cr').read(ID_ADDRESS);
    return { detail: `${hex(ID_ADDRESS)} reads ${hex(data, 8)}, by ${device.info.access}`, data };
  });
  await check('address spaces', () => {
    const offered = Object.entries(Space).filter(([, space]) => context.need('cr').hasSpace(space));
    const data = offered.map(([name]) => name);
    return { detail: data.join(', '), data };
  });
  await check('firmware', () => {
    const data = firmwareFacts(context);
    return { detail: `runs ${data.version} ${data.psid}`.trim(), data };
  });
  await check('temperature', () => {
    const data = device.temp.sensors();
    return { detail: `${data.length} sensors`, data };
  });
  await check('hwmon', () => {
    const data = context.need('hwmon').read();
    return { detail: `${data.length} sensors`, data };
  });
  await check('ports', () => {
    const data = device.port.list();
    return { detail: `${data.length} ports`, data };
  });
  await check('module', () => {
    try {
      return { detail: 'module 0 answers', data: device.module.read(0, { via: 'mcia' }) };
    } catch (error) {
      if (!hasCode(error, 'no-device')) throw error;
      return { state: 'unavailable', detail: error.message };
    }
  });
  await check('VPD', () => {
    const data = device.vpd.read();
    const detail = `${data.name ?? ''}${data.checksumOk === false ? ', with a wrong checksum' : ''}`;
    return { detail, data };
  });
  await check('flash', async () => {
    const info = device.flash.info();
    const start = await device.flash.read(0, FLASH_SAMPLE_BYTES);
    const detail = `${info.type}, ${info.sizeBytes >> 20} MiB, by ${info.route}`;
    return { detail, data: { ...info, start } };
  });
  await check('image', async () => {
    try {
      return { detail: 'it can be queried', data: await device.fw.query({ quick: true }) };
    } catch (error) {
      if (!hasCode(error, 'no-image')) throw error;
      return { state: 'unavailable', detail: error.message };
    }
  });
  await check('I2C', () => {
    // A cage's bus is reached through an access register.
    if (!context.offers('i2c')) context.need('registers');
    return skipped('even a probe can upset some parts');
  });
}

function injectionPages(context: Context): Outcome {
  const pages = context.device.port.list().map((port) => ({
    ...port,
    bitErrors: get(context, PTER_BITS, { local_port: port.port }),
    packets: get(context, PTER_PACKETS, { local_port: port.port }),
  }));
  return { detail: `both pages of ${pages.length} ports`, data: pages };
}

/** Its accesses depend on time, so it stays out of the recording. */
export async function captureTrace(context: Context): Promise<Outcome> {
  context.need('tracepoint');
  const setsMask = context.device.allow().includes('write');
  const messages: string[] = [];
  const options = { seconds: TRACE_SECONDS, count: 20, ...(setsMask && { mask: ['ICMD'] }) };
  // Each reading is a command, which gives class ICMD something to say.
  for await (const event of context.device.trace.stream({ ...options, sources: ['temperature'] })) {
    if (event.kind === 'message') messages.push(event.message);
  }
  const how = setsMask ? 'class ICMD on' : 'the mask as it is (--allow write turns class ICMD on)';
  return { detail: `${messages.length} messages, with ${how}`, data: messages };
}

export async function checkNewerChip(context: Context, list: Checklist): Promise<void> {
  const { dump } = context.device;
  const check = list.run.bind(list, 'first-check');
  await check('MTRC_CAP', () => {
    const data = get(context, MTRC_CAP);
    const { num_string_db, trace_owner } = decode(MTRC_CAP, data);
    return { detail: `${num_string_db} string sections, owner bit ${trace_owner}`, data };
  });
  await check('MTRC_STDB', () => {
    // A read, though the driver sends it with the write method.
    const data = context.need('registers').access({
      id: MTRC_STDB.id,
      method: 'set',
      data: encode(MTRC_STDB, { read_size: SMALLEST_STRING_READ }),
      inputBytes: MTRC_STDB_DATA_OFFSET,
    });
    return { detail: `${SMALLEST_STRING_READ} bytes of strings`, data };
  });
  await check('PCAM', () => {
    const data = get(context, PCAM);
    const [offset, bit] = capabilityPlace(PTER_PACKETS.id & 0x7f);
    const isOffered = extract(data.readUInt32BE(offset), bit, 1) === 1;
    return { detail: `PTER is ${isOffered ? '' : 'not '}offered`, data };
  });
  await check('PTER', () => injectionPages(context));
  await check('resource menu', async () => {
    const data = await dump.menu();
    return { detail: `${data.length} segments; the raw replies are in the recording`, data };
  });
  await check('QUERY_FTE_ALL', async () => {
    const menu = list.dataOf('resource menu') as Awaited<ReturnType<typeof dump.menu>> | undefined;
    if (!menu) throw new MftshError('unsupported', 'the menu could not be read');
    const record = menu.find(({ name }) => name === 'QUERY_FTE_ALL');
    if (!record) throw new MftshError('unsupported', 'the menu does not offer it');
    const indexes = Object.fromEntries(record.needs.map((key) => [key, 0]));
    const data = await dump.resource(record.type, { ...indexes, depth: 0 });
    return { detail: `${data.length} segments; the raw replies are in the recording`, data };
  });
}

/** `isSpare` is the user's word that commands no source confirms may be tried on this card. */
export async function checkConnectX3(
  context: Context,
  list: Checklist,
  isSpare: boolean,
): Promise<void> {
  const check = list.run.bind(list, 'first-check');
  const ask = (opcode: number, outputBytes: number): Outcome => {
    const commands = context.need('toolsCommands');
    if (!isSpare) return skipped('on a spare card, pass --allow experimental');
    const data = commands.send({ opcode, input: new Uint8Array(), outputBytes });
    return { detail: 'the tools HCR takes it', data };
  };
  await check('MTMP', () => ({ detail: 'it answers as a register', data: get(context, MTMP) }));
  await check('QUERY_HCA', () => ask(HcrOpcode.queryHca, 0x100));
  await check('READ_MCG', () => ask(HcrOpcode.readMulticastGroup, MCG_HEAD_BYTES));
}
