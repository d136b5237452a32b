// The calls whose results are held. A fixture knows each by its text, so add lines and change none.
// A line grants just the permissions that it needs, and so fails if it comes to need more.

/** A QSFP28 module's lower and first upper page, empty but for the identifier. */
const MODULE = Buffer.alloc(256);
MODULE[0] = MODULE[128] = 0x11;

export const SMALL_FILES = {
  'list.csv': '#Addr, Size, Enable addr\n0x001000,4,\n0x0f0014,1,\n',
  'module.bin': MODULE,
  'vpd.txt': 'V1 = rack 12\n',
  'topology.txt':
    'vendid=0x2c9\ndevid=0xbd36\nSwitch 36 "S-0002c90000000001" # "a" base port 0 lid 3 lmc 0\n',
  'exit.js': 'exit(3)',
  'spin.js': 'for (;;);',
  'throw.js': "throw new Error('no')",
  'empty-plugin.js': "export default { name: 'empty' }",
};

const lines = (text) => text.trim().split(/\n\s*/);

const REGISTERS = lines(`
  dev.info
  devices
  dev.allow('write')
  dev.cr.read(0xf0014)
  dev.allow('write'); dev.cr.write(0x1000, 0xcafe)
  dev.cr.readBlock(0xf0014, 1)
  dev.allow('write'); dev.cr.writeBlock(0x1000, [1, 2, 3])
  dev.cr.field(0xf0014, 0, 16)
  dev.allow('write'); dev.cr.setField(0x1000, 8, 4, 0xa)
  dev.cr.batch([0xf0014, { read: 0x1000, count: 2 }])
  dev.cr.watch([0xf0014, 0x1000], { count: 1 })
  dev.reg.get('MTMP', { sensor_index: 0 })
  dev.reg.set('PAOS', { local_port: 1, admin_status: 1, ase: 1 }, { dryRun: true })
  dev.allow('write'); dev.reg.set('PAOS', { local_port: 1, admin_status: 1, ase: 1 })
  dev.reg.raw(0x900a, new Uint8Array(32))
  dev.reg.list('temperature')
  dev.reg.describe('PAOS')
  mcra 0xf0014
  mcra 0xf0014.0:16
  mcra 0x1000,8
  mcra sim:cx5 0x1000 1
  mcra -c sim:cx5
  mstmcra 0xf0014
  mlxreg --reg_name MTMP --get --indexes sensor_index=0
  mlxreg --reg_name PAOS --set admin_status=1,ase=1 --indexes local_port=1 --yes
  mlxreg --reg_id 0x900a --reg_len 32 --get
  mlxreg --show_reg PAOS
  mlxreg --show_regs
  mlxreg --search temperature
`);

const SENSORS_AND_PORTS = lines(`
  dev.temp.read()
  dev.temp.sensors()
  dev.temp.watch({ count: 2, period: 0.01 })
  dev.port.list()
  dev.port.counters(1)
  dev.i2c.scan()
  dev.i2c.read(0x56, 0, 16)
  dev.module.read(0)
  dev.module.read(1)
  openModule('module.bin').module.read()
  mget_temp -d sim:cx5
  mget_temp -d sim:cx5 -v
  module 0
  module --from module.bin
  top -d sim:cx5 --interval 0.01
  mlxi2c -d sim:cx5 scan
  i2c sim:cx5 r 0x56 0
  i2c -x 2 sim:cx5 r 0x56 0
  i2c sim:cx5 w 0x56 0 12
  dev.allow('write'); dev.i2c.write(0x56, 0, [0x12, 0x34])
  dev.allow('write'); dev.i2c.route([{ address: 0x70, mux: 'pca9548', channel: 1 }])
  mlxi2c -d sim:cx5 --board board-v1.toml p module1
  dev.allow('inject'); dev.inject.drop({ port: 1, count: 3 })
  dev.inject.status()
  dev.allow('inject'); dev.inject.bitErrors(1, 1e-9, 0.5)
  dev.allow('inject'); dev.inject.disarm()
  pckt_drop -p 1 --wait 0.01
  pckt_drop --status
  pckt_drop -p 1 --ber 1e-9 --seconds 1
  pckt_drop --disarm
  mst status
  mst status -v
  mst start
  mst stop
  mst restart
  mst server stop
  mst ib add --topo-file topology.txt
  mst ib del
`);

const TRACES = lines(`
  dev.trace.mask()
  dev.trace.strings({ search: 'link' })
  dev.trace.stream({ sources: ['temperature'], filter: 'temperature', count: 1 })
  dev.trace.batches({ sources: ['temperature'], filter: 'temperature', count: 1 })
  dev.trace.capture('a.mftrace', { mask: ['ICMD'], count: 1 })
  await dev.trace.capture('b.mftrace', { background: true }); const marked = dev.trace.mark('cable out'); await dev.trace.stop(); marked
  await dev.trace.capture('c.mftrace', { background: true, mask: ['ICMD'], count: 1 }); dev.trace.wait()
  await dev.trace.capture('d.mftrace', { background: true }); dev.trace.stop()
  await dev.trace.capture('e.mftrace', { background: true }); await dev.trace.stop(); dev.trace.captures()
  dev.hwtrace.stream({ sources: ['temperature'], count: 1 })
  dev.hwtrace.batches({ sources: ['temperature'], count: 1 })
  dev.hwtrace.capture('f.mftrace', { sources: ['port1.rxPackets'], count: 3 })
  openTrace('capture-v1.mftrace').trace.stream()
  openTrace('capture-v1.mftrace').trace.about()
  openTrace('capture-v1.mftrace').trace.export('a.csv')
  itrace --from capture-v1.mftrace
  itrace --from capture-v1.mftrace --export b.csv
  itrace -m ICMD --count 1 -o g.mftrace
  itrace --search-strings link
  itrace --save-strings strings.json
  mlxtrace --source port1.rxPackets --count 3 -o h.mftrace
  mlxtrace -p -i capture-v1.mftrace
  dev.allow('write'); dev.trace.mask(['ICMD'], 'info')
`);

const DUMPS = lines(`
  dev.dump.cr({ list: 'list.csv' })
  dev.dump.stream({ list: 'list.csv' })
  dev.dump.addressList('list.csv')
  dev.dump.snapshot('a.mftsnap', { list: 'list.csv', mode: 'normal' })
  dev.allow('write'); dev.cr.write(0x1000, 7); dev.dump.diff('a.mftsnap')
  openDump('snapshot-v1.mftsnap').dump.about()
  dev.dump.menu()
  dev.dump.resource('QUERY_FT_ALL')
  dev.mcg.list()
  openMulticastTable('mcg-v1.json').mcg.list()
  mstdump sim:cx5 --list list.csv
  mlxdump snapshot --list list.csv -o b.mftsnap
  mlxdump diff a.mftsnap b.mftsnap
  mlxdump resource
  mlxdump resource QUERY_FT_ALL
  mlxmcg -d sim:cx5
  mlxmcg -f mcg-v1.json
`);

const FIRMWARE = lines(`
  dev.fw.query()
  dev.fw.verify()
  dev.fw.ini()
  dev.fw.compare('new.bin')
  dev.fw.plan('new.bin')
  dev.fw.backup('a.mftbackup')
  dev.fw.save('a.bin')
  openImage('new.bin').fw.query()
  openImage('new.bin').fw.boards()
  openImage('with-hashes.bin').fw.hashes()
  openImage('with-rom.bin').fw.query()
  openImage('with-rom.bin').fw.rom()
  openImage('with-rom.bin').fw.removeRom({ output: 'b.bin' })
  openImage('cx3.bin').fw.setKey('22062011', { output: 'c.bin' })
  dev.vpd.read()
  dev.allow('write'); dev.vpd.set({ YA: 'rack 12' })
  dev.allow('flash'); dev.vpd.restore(dev.vpd.read().bytes)
  flint q
  flint -i new.bin query full
  flint -i new.bin v
  flint -i new.bin dc
  flint -i new.bin boards
  flint -i with-hashes.bin dh
  flint -i with-rom.bin rrom a.mrom
  flint -i with-rom.bin drom
  flint -i cx3.bin set_key 22062011
  flint compare new.bin
  flint ri d.bin
  flint backup b.mftbackup
  flint -d sim:cx5 -i new.bin --dry-run burn
  mlxburn -dev sim:cx5 -query
  mlxburn -dev sim:cx5 -fwver
  mlxburn -dev sim:cx5 -vpd
  mlxburn -dev sim:cx5 -vpd_rw
  mlxburn -dev sim:cx5 -vpd_set_keyword YA=moved
  mlxburn -dev sim:cx5 -vpd_prog_rw vpd.txt
  mlxburn -image new.bin -wrimage e.bin
  dev.allow('flash'); dev.fw.burn('new.bin')
  dev.allow('flash'); dev.fw.lock('22062011')
  dev.allow('flash'); dev.fw.unlock('22062011')
  flint hw_access disable 22062011
  flint hw_access enable 22062011
`);

const EDITS = lines(`
  dev.allow('flash'); dev.fw.setGuids({ uid: '0002c90300001000' })
  dev.allow('flash'); dev.fw.setVsd('rack 12')
  dev.allow('flash'); dev.fw.setVpd('vpd.bin')
  dev.allow('flash'); dev.fw.setRom('boot.mrom', { allowRomChange: true })
  flint -uid 0002c90300002000 sg
  flint -uid 0002c90300003000 smg
  flint -vsd moved sv
  flint set_vpd vpd.bin
  flint -allow_rom_change brom boot.mrom
  flint backup a.mftbackup
  flint -d sim:cx5,size=4,update=legacy,fw=16.36.1000 ri newer.bin
  flint -d sim:cx5,size=4,update=legacy -i newer.bin -y burn
  dev.allow('flash'); dev.fw.restore('a.mftbackup', { yes: true })
  flint -y restore a.mftbackup
  mlxburn -dev sim:cx5,size=4,update=legacy -image newer.bin -force
`);

const FLASH = lines(`
  dev.fw.query()
  dev.flash.info()
  dev.flash.read(0, 64)
  dev.allow('flash'); dev.flash.write(0x100000, new Uint8Array([1, 2, 3, 4]))
  dev.allow('flash'); dev.flash.erase(0x100000)
  dev.allow('flash'); dev.flash.clearSemaphores()
  flint hw query
  flint rw 0
  flint rb 0 16
  flint rb 0 16 block.bin
  flint erase 0x100000
  flint ww 0x100000 1
  flint wwne 0x100004 1
  flint wbne 0x100008 4 1
  flint -clear_semaphore
  dev.allow('flash'); dev.flash.protect(1)
  dev.flash.protection()
  flint hw set Flash0.WriteProtected=Disabled
  dev.allow('experimental'); dev.mcg.list({ hashEntries: 2 })
`);

/** Each list runs in order, at one prompt, on the card beside it. */
export const PROMPT_LINES = [
  ['sim:cx5', [...REGISTERS, ...SENSORS_AND_PORTS, ...TRACES, ...DUMPS, ...FIRMWARE]],
  ['sim:cx5,size=4,update=legacy', EDITS],
  ['sim:cx3pro,size=2', FLASH],
];

/** What the prompt cannot run, and failures. Their exit status and error code are held too. */
export const COMMAND_LINES = lines(`
  --device sim:cx5 --allow write --conservative --record a.jsonl --eval dev.temp.read()
  -d replay:a.jsonl --conservative -e dev.temp.read()
  --plugin empty-plugin.js plugins
  doctor --device sim:cx5
  selftest --device sim:cx3pro,size=2 --output report
  --sim mget_temp --all
  --sim --all -e dev.temp.read()
  run -d sim:cx5 --read . --write . --memory 64 --dry-run exit.js
  run --sim --trust throw.js
  run --sim --timeout 0.05 spin.js
  --no-such-flag
  -d sim:cx5 -e dev.cr.write(0x1000,1)
  -d sim:cx5 -e dev.cr.read(1)
  mcra
  mstdump
  mstdump sim:cx5 --list list.csv --cause=0xf0014.0
  flint -d sim:cx5,fw=16.36.1000 -i new.bin -no burn
  flint -i list.csv query
`);
