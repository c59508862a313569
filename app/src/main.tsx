import { render } from "preact";
import { openJournal } from "./journal.ts";
import { openNetwork } from "./network.ts";
import { sentence } from "./text.ts";
import { Button } from "./ui/parts.tsx";
import { Shell, Title } from "./ui/shell.tsx";
import { discover } from "./wallets.ts";

function refuse(reason: string) {
  const page = (
    <main>
      <Title />
      <p class="notice bad" role="alert">
        {reason}
      </p>
      <Button onClick={() => location.reload()}>Try again</Button>
    </main>
  );
  render(page, document.body);
}

function start() {
  openJournal();
  discover();
  render(<Shell />, document.body);
}

// A page around this one could cover it with its own text, and a plain host sends no header that forbids that.
if (top !== self) refuse("Lockstep does not run inside another page. Open it in a tab of its own.");
else
  openNetwork().then(start, (error: Error) =>
    refuse(`This page cannot use its network.json. ${sentence(error.message)}`),
  );
