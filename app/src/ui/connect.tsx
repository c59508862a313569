// Choosing a wallet, and what the page says about the one that is connected.

import { signal } from "@preact/signals";
import { useAction } from "../hooks.ts";
import { chainName, senderChains } from "../network.ts";
import { type Wallet, connect, connection, disconnect, formerAccount, walletChain, wallets } from "../wallets.ts";
import { Dialog } from "./dialog.tsx";
import { Button, Fact, Facts, Hash, Link, Live, Notice, Problem } from "./parts.tsx";

const open = signal(false);
const close = () => void (open.value = false);
export const chooseWallet = () => void (open.value = true);

const Icon = ({ wallet }: { wallet: Wallet }) =>
  wallet.icon ? <img src={wallet.icon} alt="" width={22} height={22} /> : null;

export function WalletButton() {
  const now = connection.value;
  return (
    <>
      <Button primary={!now} onClick={chooseWallet}>
        {now && <Icon wallet={now.wallet} />}
        {now && <span class="unseen">Wallet</span>}
        {now ? <code>{`${now.account.slice(0, 6)}…${now.account.slice(-4)}`}</code> : "Connect wallet"}
      </Button>
      {open.value && (now ? <Connected /> : <Chooser />)}
    </>
  );
}

function Chooser() {
  const { run, busy, error } = useAction();
  return (
    <Dialog title="Connect a wallet" close={close}>
      {wallets.value.length === 0 && (
        <Notice tone="warn">
          This browser has no Ethereum wallet. Install one and reload the page. On a phone, open the page in your
          wallet's own browser.
        </Notice>
      )}
      {wallets.value.map((wallet, place) => (
        <button key={place} type="button" class="wallet" onClick={() => run(() => connect(wallet).then(close))}>
          <Icon wallet={wallet} />
          <bdi>{wallet.name}</bdi>
        </button>
      ))}
      <Live>{busy && <Notice tone="busy">Allow the connection in your wallet.</Notice>}</Live>
      <Problem error={error} />
      <Button onClick={close}>Cancel</Button>
    </Dialog>
  );
}

function Connected() {
  const chain = senderChains().find(({ chainId }) => chainId === walletChain.value);
  return (
    <Dialog title="Your wallet" close={close}>
      <Facts>
        <Fact name="Wallet">
          <bdi>{connection.value?.wallet.name}</bdi>
        </Fact>
        <Fact name="Chain">{chain ? chainName(chain.index) : "One that this network does not serve"}</Fact>
      </Facts>
      <p class="whole">
        <small>Account</small>
        <code>{connection.value?.account}</code>
      </p>
      <div class="buttons">
        <Button onClick={() => (close(), disconnect())}>Disconnect</Button>
        <Button onClick={close}>Close</Button>
      </div>
    </Dialog>
  );
}

export function AccountNotice() {
  const [former, now] = [formerAccount.value, connection.value];
  return (
    <Live>
      {former && (
        <Notice tone="warn">
          {now ? (
            <>
              Your wallet changed its account from <Hash text={former} /> to <Hash text={now.account} />. Check the
              recipient before you send.
            </>
          ) : (
            "Your wallet is locked or disconnected. Unlock it, or connect again."
          )}{" "}
          <Link onClick={() => (formerAccount.value = undefined)}>Dismiss</Link>
        </Notice>
      )}
    </Live>
  );
}
