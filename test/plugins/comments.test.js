// In the files that users write, a comment after a value is no part of the value.
import { join } from 'node:path';
import t from 'tap';
import { findIni } from '../../plugins/firmware/mlxburn/find.ts';
import { readKeywordFile } from '../../plugins/firmware/mlxburn/keywords.ts';
import { lookUpPath } from '../../plugins/mcra/location.ts';
import { parseHexDump } from '../../plugins/module/hex-dump.ts';
import { parseTopology } from '../../plugins/mst/ib-topology.ts';
import { readAddressList } from '../../plugins/mstdump/address-list.ts';
import { readDumpText } from '../../transports/file/dump-text.ts';
import { keysFor } from '../../transports/inband/keys.ts';
import { scratch, scratchFile } from '../support/paths.js';
import { mftsh } from '../support/run.js';

const keywords = (text) => readKeywordFile(scratchFile('keywords', text));

t.test('a VPD keyword file', async (t) => {
  for (const [value, wanted] of [
    ['rack 12   # by the door', 'rack 12'],
    ['rack 12\t## the "old" one\r', 'rack 12'],
    ['rack 12 #', 'rack 12'],
    ['rack#3 # note', 'rack#3'],
    ['C# tools', 'C# tools'],
    ['# none yet', ''],
    ['"rack # 3"', 'rack # 3'],
    ["'rack #3' # Bob's", 'rack #3'],
    ['"rack" # note', '"rack"'],
    ['19" rack # note', '19" rack'],
  ])
    t.strictSame(keywords(`YA = ${value}\n`), { YA: wanted }, value);
  t.strictSame(keywords('V1:BIN = 12ab #note'), { V1: Buffer.of(0x12, 0xab) });
  for (const value of ['rack #3', 'rack #note', 'say "a # b"', "'a # b' c"]) {
    t.throws(
      () => keywords(`V1 = a\nYA = ${value}`),
      {
        code: 'bad-file',
        message: /line 2: "#.*" may be a comment, or part of the value$/,
      },
      value,
    );
  }
});

t.test('-vpd_set_keyword has no comments and no quotes', async (t) => {
  const line = ['mlxburn', '-dev', 'sim:cx5', '--json', '-vpd_set_keyword', 'YA="a # b" #c'];
  t.equal(JSON.parse(mftsh(line).stdout).writable.YA, '"a # b" #c');
});

t.test('address lists, path files, board files and dumps', async (t) => {
  t.strictSame(
    readAddressList(scratchFile('list', '0x10,2, # note, more\n0x20,1\t# note'), false),
    [
      { address: 0x10, count: 2 },
      { address: 0x20, count: 1 },
    ],
  );
  const paths = scratchFile('paths', 'id 0x14.4 8# note\nshort 0x18 # 8\n');
  t.strictSame(lookUpPath(paths, 'id'), { address: 0x14, bit: 4, width: 8 });
  t.throws(() => lookUpPath(paths, 'short'), { message: /gives no address and size for short/ });
  const boards = scratch({ 'a.ini': '[ADAPTER]\nPSID = MT_1 # ours\n' });
  t.equal(findIni([boards], 'MT_1'), join(boards, 'a.ini'));
  const { image, problems } = readDumpText(
    scratchFile('dump', '0x0 0x1 # a\n0x00000004 0x00000002 # b'),
  );
  t.strictSame([image.at(0), image.at(4), problems], [1, 2, []]);
  t.strictSame(
    [...parseHexDump('dump', '0x0000: 0d 07 # ab cd\nUpper page 1 # note\n0x0080: 11 # 22\n')],
    [
      [0, 0x0d],
      [1, 7],
      [0x100, 0x11],
    ],
  );
});

t.test('a topology', async (t) => {
  const node = 'Switch 36 "S-0002c90200415190" # "the "big" one" base port 0 lid 3 lmc 0';
  const text = `vendid=0x2c9 # note\ndevid=0xcb20\n${node} # in "row 4"\n`;
  const [{ description, lid, vendorId }] = parseTopology(text, 'topology').nodes;
  t.strictSame([description, lid, vendorId], ['the "big" one', 3, 0x2c9]);
});

t.test('mft.conf and key files', async (t) => {
  const home = scratch({
    'sm #2/guid2lid': '0x1 0x3 0x3 # note\n',
    'sm #2/guid2mkey': '0x1 0x77 # 0x88\n',
  });
  process.env.MFTSH_MFT_CONF = scratchFile(
    'mft.conf',
    `mkey_enable = yes # note\nsm_config_dir = "${home}/sm #2" # "note"\n`,
  );
  t.equal(keysFor({ kind: 'lid', lid: 3 }).mKey.value, 0x77n);
});
