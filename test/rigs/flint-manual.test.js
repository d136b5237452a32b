// The examples of the MFT manual's chapters 2 and 3 and appendix B, but for their file and device names.
import { readFileSync } from 'node:fs';
import t from 'tap';
import { fabric, onFabric } from '../support/fabric.js';
import { imageOf, romBytes } from '../support/images.js';
import { kernelRig, onI2c } from '../support/kernel-rig.js';
import { needs, rig } from '../support/needs.js';
import { scratch } from '../support/paths.js';
import { checkRigClean, inLab } from '../support/rig.js';

async function folderWith(models) {
  const files = { 'example.mrom': romBytes() };
  for (const [name, model] of Object.entries(models))
    files[name] = readFileSync(await imageOf(model));
  return scratch(files);
}

/** Each example is a line, and what its output must hold. The tools are links, as a user's are. */
function checkExamples(t, inRig, cards, examples, cwd) {
  const steps = examples.map(([line], index) => [
    index,
    `PATH=$PWD/bin:$PATH; ${index === 0 ? 'mftsh link bin >/dev/null; ' : ''}${line}`,
  ]);
  const seen = inRig(cards, Object.fromEntries(steps), { cwd });
  examples.forEach(([line, stdout], index) =>
    t.match({ ...seen[index], cards: null }, { status: 0, stdout }, line),
  );
  checkRigClean(t, seen);
}

t.test('over PCI', needs(rig), async (t) => {
  const [cx, blank, bridge, cx3] = [
    'mt25408_pci_cr0',
    'mt401_pciconf0',
    'mt64102_pci_cr0',
    'mt4099_pci_cr0',
  ].map((name) => `flint -d /dev/mst/${name}`);
  const uids = Array.from({ length: 29 }, (_, index) => `2c90000${index + 10}`).join(' ');
  const done = /is on the flash/;
  const examples = [
    [`${cx} -i fw.bin burn`, done],
    [
      `printf "y\\ny\\n" | ${cx} -i fw.bin -guid 12345678deadbeef burn && ${cx} q`,
      /12345678deadbef2/,
    ],
    [`${cx} -y -i fw.bin -mac 1234deadbeef burn && ${cx} query`, /1234deadbeef +1234deadbef0/],
    [`${blank} -y -i fw.bin -nofs -guid 1234567812345678 burn && ${blank} q`, /123456781234567b/],
    [`${cx} ri Flash_Image_Copy.bin && flint -i Flash_Image_Copy.bin query`, /12345678deadbeef/],
    [`${cx} v && flint -i ./fw.bin v`, /bootable.*bootable/s],
    [`${cx} brom example.mrom`, /Current ROM info on flash: N\/A\n +New ROM info: +type=PXE/],
    [`${cx} rrom copy.mrom && cmp copy.mrom example.mrom && ${cx} q`, /Rom Info: +type=PXE/],
    [`${cx} drom && ! ${cx} q | grep Rom`, /Removing ROM image - OK/],
    [
      'mlxburn -image fw.bin -wrimage noguids.bin -striped_image -blank_guids && flint -i noguids.bin -striped_image q',
      /ffffffffffffffff.*CRC are not set/s,
    ],
    [`echo y | ${blank} -i noguids.bin bb`, /bytes are written/],
    [
      `${blank} -guid 0x0002c9030abcdef0 -mac 0x0002c9bcdef1 sg && ${blank} q`,
      /0002c9030abcdef3.*0002c9bcdef2/s,
    ],
    [
      `echo y | ${cx} -guid 0002c9000abcdef0 -mac 02c90abcdef0 sg && ${cx} -qq q`,
      /0002c9000abcdef3.*02c90abcdef1/s,
    ],
    [
      'flint -i ./noguids.bin -guid 0002c9030abcdef0 -mac 0002c9bcdef1 -striped_image sg && flint -i ./noguids.bin -striped_image v',
      /bootable/,
    ],
    [`${cx} -vsd "VSD" sv && ${cx} q`, /VSD: +VSD\n/],
    [`${cx} ww 0x10008 0x5a445a44 && ${cx} rw 0x10008`, /^0x5a445a44\n$/],
    [
      `${cx} wwne 0x10008 0x0f0f0f0f && ${cx} wbne 0x1000c 4 7 && ${cx} rb 0x10008 8`,
      /^0x0a040a04 0x00000007 \n$/,
    ],
    [`${cx} e 0x10000 && ${cx} rw 0x10008`, /^0xffffffff\n$/],
    [`${cx} hw query && ${cx} cfi && ${cx} dc`, /W25QxxBV.*W25QxxBV.*PSID = /s],
    [
      `${bridge} -y -i bx.bin -uid 0002c90300001000 b && ${bridge} q`,
      /G1-IB-PORT-GUID: +0002c90300001009/,
    ],
    [`${bridge} -y -uids ${uids} sg && ${bridge} q`, /IB-SYSTEM-GUID: +00000002c9000038/],
    [`${cx3} set_key 22062011 && mftsh sim reset 06:00.0 && ! ${cx3} q`, /Setting the HW Key - OK/],
    [`echo 22062011 | ${cx3} hw_access enable && ${cx3} q`, /HW Access Key: +Enabled/],
    [`${cx3} hw_access disable && ! ${cx3} q`, /disabled/],
    [
      'mlxburn -force -dev /dev/mst/mt25408_pci_cr0 -image fw.bin -macs "0002c900001 0002c900002" && mlxburn -dev /dev/mst/mt25408_pci_cr0 -query',
      /00002c900001 +00002c900002/,
    ],
  ];
  const cwd = await folderWith({ 'fw.bin': 'cx2,fw=2.9.1000', 'bx.bin': 'bridgex,fw=8.6.1000' });
  checkExamples(t, inLab, ['sim:cx2', 'sim:cx2-recovery', 'sim:bridgex', 'sim:cx3'], examples, cwd);
});

t.test('over I2C', needs(kernelRig), async (t) => {
  const [is4, sx] = [1, 2].map((number) => `flint -d /dev/mst/mtusb-${number}`);
  const examples = [
    [`${is4} e 0x0 && ${is4} e 0x1000 && ${is4} rw 0`, /^0xffffffff\n$/],
    [
      `echo y | ${is4} -i fw-is4.bin -nofs -guids 0002c9000100d060 0 0 0002c9000100d060 b && ${is4} -qq q`,
      /0002c9000100d060 0{16} 0{16} 0002c9000100d060/,
    ],
    [
      `echo y | ${sx} -i fw-sx.bin -nofs -guids 000002c900002100 0 0 000002c900002100 -macs 0002c9002100 0002c9002101 b && ${sx} v`,
      /0002c9002100.*bootable/s,
    ],
  ];
  checkExamples(
    t,
    onI2c,
    ['sim:is4', 'sim:switchx-recovery'],
    examples,
    await folderWith({ 'fw-is4.bin': 'is4,fw=7.0.138', 'fw-sx.bin': 'switchx' }),
  );
});

t.test('in-band', needs(fabric), async (t) => {
  const examples = [
    ['mst ib add && mst status', /SW_MT48436_lid-0x0003/],
    [
      'mlxburn -d /dev/mst/SW_MT48436_lid-0x0003 -image fw-is4.bin -qq',
      /flash: +7.0.0135\n.*version: +7.0.0138\n.*completed successfully/s,
    ],
    [
      'flint -d lid-0x4 -i fw-sx.bin b && flint -d lid-0x4 v',
      /flash registers of firmware.*bootable/s,
    ],
    [
      'flint -d lid-5 -i fw-ib.bin b && flint -d lid-5 swreset && flint -d lid-5 q',
      /Reset command accepted.*FW Version: +11.2.0003\nFW Release/s,
    ],
    ['flint -d lid-6 -i fw-cx3.bin b && mstflint -d lid-6 q', /FW Version: +2.43.0001/],
  ];
  const cwd = await folderWith({
    'fw-is4.bin': 'is4,fw=7.0.138',
    'fw-sx.bin': 'switchx,fw=9.1.1',
    'fw-ib.bin': 'switchib,size=2,fw=11.2.3',
    'fw-cx3.bin': 'cx3pro,fw=2.43.1',
  });
  checkExamples(
    t,
    onFabric,
    ['sim:is4,fw=7.0.135', 'sim:switchx', 'sim:switchib,size=2', 'sim:cx3pro'],
    examples,
    cwd,
  );
});
