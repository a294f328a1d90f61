import { expect, test } from 'vitest';
import { openEngine } from '../../src/engines/index.ts';
import { currentDevice, Device } from '../../src/runtime/kernels/device.ts';
import { processorQuota } from '../../src/runtime/kernels/processors.ts';

const quotaWith = (files: Record<string, string>) => processorQuota((path) => files[path] ?? '');

test('the quota is the tightest of a control group and those above it', () => {
  const unified = {
    '/proc/self/cgroup': '0::/pods/one\n',
    '/sys/fs/cgroup/pods/one/cpu.max': 'max 100000\n',
    '/sys/fs/cgroup/pods/cpu.max': '150000 100000\n',
    '/sys/fs/cgroup/cpu.max': '400000 100000\n',
  };
  expect(quotaWith(unified)).toBe(1.5);
  expect(quotaWith({})).toBe(Infinity);
});

test('a container of the first version of control groups has its own as the root', () => {
  const withQuota = (quota: number) => ({
    '/proc/self/cgroup': '5:cpuset:/docker/a\n4:cpu,cpuacct:/docker/a\n',
    '/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us': `${quota}\n`,
    '/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us': '100000\n',
  });
  expect(quotaWith(withQuota(300000))).toBe(3);
  expect(quotaWith(withQuota(-1))).toBe(Infinity);
});

test('a device is in use only during its run, however that ends', () => {
  const [outer, inner] = [new Device({ threads: 3 }), new Device({ threads: 5 })];
  outer.run(() => {
    expect(inner.run(() => currentDevice().threads)).toBe(5);
    expect(() => inner.run(() => JSON.parse(''))).toThrow(SyntaxError);
    expect(currentDevice()).toBe(outer);
  });
});

test.each([0, -1, 1.5, 257, '2'])('%j threads are refused', async (threads) => {
  await expect(openEngine({ threads })).rejects.toThrow('give a whole number from 1 to 256');
});
