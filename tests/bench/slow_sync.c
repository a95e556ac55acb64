/* Preloaded, it makes each sync wait for the milliseconds in the file sync_delay, as on a busy disk. */
#include <stdio.h>
#include <sys/syscall.h>
#include <unistd.h>

static int slowly(long call, int file) {
    unsigned ms = 0;
    FILE *delay = fopen("sync_delay", "r");
    if (delay) {
        if (fscanf(delay, "%u", &ms) == 1) usleep(ms * 1000);
        fclose(delay);
    }
    return syscall(call, file);
}

int fsync(int file) { return slowly(SYS_fsync, file); }
int fdatasync(int file) { return slowly(SYS_fdatasync, file); }
