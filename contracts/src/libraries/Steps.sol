// SPDX-License-Identifier: Apache-2.0
pragma solidity ^0.8.24;

/// @notice Builds the steps of an invocation. A bundle carries a hand, which must be empty at its end.
/// @dev An address is 32 bytes, so that it can be on any chain: `account` widens an EVM one.
library Steps {
    uint256 internal constant RECEIVE = 1;
    uint256 internal constant TAKE = 2;
    uint256 internal constant PUT = 3;
    uint256 internal constant TRADE = 4;
    uint256 internal constant PAY = 5;
    uint256 internal constant CALL = 6;
    uint256 internal constant OFFER = 7;
    uint256 internal constant EXIT = 8;

    /// @notice The expiry of a bundle that never expires.
    uint40 internal constant NEVER = type(uint40).max;

    uint256 private constant REST = 1 << 224;

    /// @notice Names a token on a chain. Token 0 is the native coin.
    function assetOf(uint8 chain, address token) internal pure returns (uint256) {
        return uint256(chain) << 160 | uint160(token);
    }

    /// @notice The chain whose subtree holds a leaf.
    function chainOf(uint24 leaf) internal pure returns (uint8) {
        // forge-lint: disable-next-line(unsafe-typecast)
        return uint8(leaf >> 20);
    }

    /// @notice An EVM address in its 32-byte form.
    function account(address evm) internal pure returns (bytes32) {
        return bytes32(uint256(uint160(evm)));
    }

    /// @notice A call's payload. `fallbackTo` can claim the funds on the target's chain if the call fails.
    function payloadOf(bytes32 fallbackTo, bytes memory data) internal pure returns (bytes memory) {
        return bytes.concat(fallbackTo, data);
    }

    /// @notice The kind of the step or payout that starts with `head`.
    function kindOf(uint256 head) internal pure returns (uint256) {
        return head >> 232;
    }

    /// @notice The first step. The proxy writes it; build it only to sign the bundle's terms.
    function received(uint256 asset, uint128 amount, bytes32 sender, uint40 expiry)
        internal
        pure
        returns (uint256[4] memory)
    {
        return [_head(RECEIVE, uint256(expiry) << 56, amount), asset, _lo(sender), _hi(sender)];
    }

    /// @notice Moves `amount` from a leaf to the hand. Needs the owner's signature.
    function take(uint256 asset, uint128 amount, uint24 leaf, uint32 nonce) internal pure returns (uint256[4] memory) {
        return [_head(TAKE, uint256(nonce) << 24 | leaf, amount), asset, 0, 0];
    }

    /// @notice Moves `amount` from the hand to the leaf with this owner and exit address, opening it if new.
    function put(uint256 asset, uint128 amount, uint256 owner, bytes32 exitTo)
        internal
        pure
        returns (uint256[4] memory)
    {
        return [_head(PUT, _hi(exitTo), amount), asset, _lo(exitTo), owner];
    }

    /// @notice A `put` of all that is in the hand.
    function putRest(uint256 asset, uint256 owner, bytes32 exitTo) internal pure returns (uint256[4] memory) {
        return _rest(put(asset, 0, owner, exitTo));
    }

    /// @notice Trades the hand against the offer of `offerLeaf`, for at least `minOutput`.
    function trade(uint24 offerLeaf, uint256 outAsset, uint128 minOutput) internal pure returns (uint256[4] memory) {
        return [_head(TRADE, offerLeaf, minOutput), outAsset, 0, 0];
    }

    /// @notice Pays `amount` from the hand to an address on the asset's chain.
    function pay(uint256 asset, uint128 amount, bytes32 recipient) internal pure returns (uint256[4] memory) {
        return [_head(PAY, _hi(recipient), amount), asset, _lo(recipient), 0];
    }

    /// @notice A `pay` of all that is in the hand.
    function payRest(uint256 asset, bytes32 recipient) internal pure returns (uint256[4] memory) {
        return _rest(pay(asset, 0, recipient));
    }

    /// @notice Pays `amount` from the hand to a contract on the asset's chain, and runs its `onBundle`.
    function call(uint256 asset, uint128 amount, bytes32 target, bytes memory payload)
        internal
        pure
        returns (uint256[4] memory)
    {
        return [_head(CALL, _hi(target), amount), asset, _lo(target), uint256(keccak256(payload)) >> 8];
    }

    /// @notice A `call` with all that is in the hand.
    function callRest(uint256 asset, bytes32 target, bytes memory payload) internal pure returns (uint256[4] memory) {
        return _rest(call(asset, 0, target, payload));
    }

    /// @notice Offers up to `limit` from a leaf: `give` for every `per` credited to the account `creditId`.
    /// A limit of 0 clears the offer. Needs the owner's signature.
    function offer(uint256 asset, uint128 limit, uint24 leaf, uint32 nonce, uint96 give, uint96 per, uint256 creditId)
        internal
        pure
        returns (uint256[4] memory)
    {
        return [_head(OFFER, uint256(nonce) << 24 | leaf, limit), asset, uint256(give) << 96 | per, creditId];
    }

    /// @notice Moves a whole leaf to the hand, if its exit address is the invocation's sender.
    function exit(uint256 asset, uint24 leaf) internal pure returns (uint256[4] memory) {
        return [_head(EXIT, leaf, 0), asset, 0, 0];
    }

    function _head(uint256 kind, uint256 detail, uint128 amount) private pure returns (uint256) {
        return kind << 232 | detail << 128 | amount;
    }

    function _rest(uint256[4] memory step) private pure returns (uint256[4] memory) {
        step[0] |= REST;
        return step;
    }

    function _hi(bytes32 who) private pure returns (uint256) {
        return uint256(who) >> 160;
    }

    function _lo(bytes32 who) private pure returns (uint256) {
        return uint256(who) & type(uint160).max;
    }
}
