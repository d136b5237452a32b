/** What "mst server start" and "mftsh serve --mtserver" both take. */
export const SERVER_FLAGS = {
  device: 'd|device=*',
  writable: 'writable',
  bind: 'bind=',
  peers: 'peers=*',
  idle: 'idle=',
} as const;

export const SERVER_FLAGS_USAGE = `  -d DEVICE       a device to serve; repeat it for more. Without it, all under /dev/mst.
  --writable      let clients write, which firmware commands and the flash need
  --bind ADDRESS  listen there, and not on 127.0.0.1
  --peers LIST    the addresses or networks that may connect; needed beyond loopback
  --idle SECONDS  hang up on a silent client; 600 unless given`;
