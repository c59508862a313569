// A provider's deposits and offers.

import { type BundleKey, formatPrice } from "@lockstep/sdk";
import type { Address } from "viem";
import { useLoad } from "../hooks.ts";
import { bundleKey } from "../key.ts";
import { lockstep, tokenOrUnits } from "../network.ts";
import { Amount, Card, Fact, Link, Name, Problem, named } from "../ui/parts.tsx";
import { review } from "../ui/review.tsx";
import { connection } from "../wallets.ts";

/** Only leaves whose exit address is the wallet's count: whoever has another leaf's can empty that one at any time. */
async function read(key: BundleKey, account: Address) {
  const all = await lockstep.leaves(key.owner);
  const own = all.filter(
    ({ account: { exit }, balance, offer }) => BigInt(exit) === BigInt(account) && (balance > 0n || offer?.limit),
  );
  return Promise.all(
    own.map(async ({ index, account: { asset }, balance, offer }) => {
      const wanted = offer?.limit ? all.find((leaf) => leaf.index === offer.credit)?.account.asset : undefined;
      return {
        index,
        balance,
        token: await tokenOrUnits(asset),
        offer: offer && wanted && { ...offer, wants: await tokenOrUnits(wanted) },
      };
    }),
  );
}

export function Liquidity() {
  const [key, account] = [bundleKey.value, connection.value?.account];
  const leaves = useLoad(key && account && (() => read(key, account)), [key?.owner], { every: 4000 });
  if (!key) return null;
  return (
    <Card title="Your deposits">
      {leaves.loading && <p class="muted">Asking the aggregator…</p>}
      <Problem error={leaves.error} retry={leaves.reload} />
      {leaves.value?.length === 0 && <p class="muted">None yet. What takers pay you will show here too.</p>}
      {!!leaves.value?.length && (
        <ul class="rows">
          {leaves.value.map(({ index, balance, token, offer }) => (
            <li key={index}>
              <h3>
                <Amount units={balance} token={token} on />
              </h3>
              {offer && (
                <p class="muted">
                  On offer: up to <Amount units={offer.limit} token={token} />, at{" "}
                  {formatPrice(offer.price, token, offer.wants)} for each <Name asset={offer.wants} on />.{" "}
                  <Link
                    onClick={() =>
                      review({
                        noun: "change",
                        title: `End the offer of ${named(token)}`,
                        plan: (sender) => lockstep.planClearOffer({ sender, key, sells: token }),
                        facts: () => (
                          <Fact name="Ends your offer of">
                            <Name asset={token} on />
                          </Fact>
                        ),
                      })
                    }
                  >
                    End this offer
                  </Link>
                </p>
              )}
            </li>
          ))}
        </ul>
      )}
    </Card>
  );
}
