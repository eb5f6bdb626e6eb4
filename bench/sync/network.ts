/**
 * Hosts on a bridge, each a network namespace. The namespaces have no names and last only as long
 * as processes that read this one's pipes, so nothing can clash and nothing is left behind.
 */

async function runScript(prefix: readonly string[], script: string): Promise<string> {
  const [program, ...args] = [...prefix, "sh", "-ec", `PATH=$PATH:/usr/sbin:/sbin\n${script}`];
  const signal = AbortSignal.timeout(30_000);
  const { success, stdout, stderr } = await new Deno.Command(program, { args, signal }).output();
  if (!success) throw new Error(`${script}\n${new TextDecoder().decode(stderr)}`);
  return new TextDecoder().decode(stdout);
}

export class Host implements AsyncDisposable {
  /** Put before a command, runs it on this host. */
  readonly prefix: string[];
  readonly #holder: Deno.ChildProcess;

  private constructor(holder: Deno.ChildProcess) {
    this.#holder = holder;
    this.prefix = ["nsenter", `--net=/proc/${holder.pid}/ns/net`];
  }

  static async create(): Promise<Host> {
    const holder = new Deno.Command("unshare", {
      args: ["--net", "sh", "-c", "echo; read line"],
      stdin: "piped",
      stdout: "piped",
    }).spawn();
    // Until it has spoken, the holder may still be in this machine's own namespace.
    const reader = holder.stdout.getReader();
    const { done } = await reader.read();
    await reader.cancel();
    if (done) throw new Error("Cannot make a network namespace; that needs root");
    return new Host(holder);
  }

  get pid(): number {
    return this.#holder.pid;
  }

  run(script: string): Promise<string> {
    return runScript(this.prefix, script);
  }

  /** Drops this share of the UDP packets that arrive. */
  async setLoss(share: number): Promise<void> {
    const chance = share < 1 ? `numgen random mod 100 lt ${100 * share}` : "";
    await this.run(
      `nft 'flush chain ip faults input; ` +
        `add rule ip faults input ip protocol udp ${chance} counter name lost drop'`,
    );
  }

  async lostPackets(): Promise<number> {
    return Number(/packets (\d+)/.exec(await this.run("nft list counter ip faults lost"))![1]);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#holder.stdin.close();
    await this.#holder.status;
  }
}

/** Host N has the address 192.0.2.N+1 on `eth0`, and a route for multicast. */
export async function bridgedHosts(count: number, owner: AsyncDisposableStack): Promise<Host[]> {
  const bridge = owner.use(await Host.create());
  await bridge.run("ip link add br0 type bridge mcast_snooping 0; ip link set br0 up");
  const hosts: Host[] = [];
  for (let index = 0; index < count; index++) {
    const host = owner.use(await Host.create());
    await bridge.run(`
      ip link add port${index} type veth peer name eth0 netns ${host.pid}
      ip link set port${index} master br0 up`);
    await host.run(`
      ip link set lo up
      ip address add 192.0.2.${index + 1}/24 dev eth0
      ip link set eth0 up
      ip route add 224.0.0.0/4 dev eth0
      nft 'add table ip faults; add counter ip faults lost'
      nft 'add chain ip faults input { type filter hook input priority 0; }'`);
    hosts.push(host);
  }
  return hosts;
}
