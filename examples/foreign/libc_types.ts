// What list.ts needs of <dirent.h>, <sys/stat.h> and <pwd.h>, as glibc has them on x86_64.
import { t } from "@evolvebox/core";

const EntryType = t.enum({
  DT_UNKNOWN: 0,
  DT_FIFO: 1,
  DT_CHR: 2,
  DT_DIR: 4,
  DT_BLK: 6,
  DT_REG: 8,
  DT_LNK: 10,
  DT_SOCK: 12,
  DT_WHT: 14,
}, { repr: "u8" });

export const Dirent = t.struct({
  d_ino: t.u64,
  d_off: t.i64,
  d_reclen: t.u16,
  d_type: EntryType,
  d_name: t.chars(256),
});

const Timespec = t.struct({ tv_sec: t.i64, tv_nsec: t.i64 });

export const Stat = t.struct({
  st_dev: t.u64,
  st_ino: t.u64,
  st_nlink: t.u64,
  st_mode: t.u32,
  st_uid: t.u32,
  st_gid: t.u32,
  st_rdev: t.u64,
  st_size: t.i64,
  st_blksize: t.i64,
  st_blocks: t.i64,
  st_atim: Timespec,
  st_mtim: Timespec,
  st_ctim: Timespec,
  __glibc_reserved: t.array(t.i64, 3),
});

export const Passwd = t.struct({
  pw_name: t.ref(t.cstr),
  pw_passwd: t.ref(t.cstr),
  pw_uid: t.u32,
  pw_gid: t.u32,
  pw_gecos: t.ref(t.cstr),
  pw_dir: t.ref(t.cstr),
  pw_shell: t.ref(t.cstr),
});
