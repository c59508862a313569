// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";
import {ERC20Permit} from "@openzeppelin/contracts/token/ERC20/extensions/ERC20Permit.sol";
import {DevToken} from "./DevToken.sol";

/// @notice A `DevToken` with ERC-2612 permits.
contract DevPermitToken is DevToken, ERC20Permit {
    constructor(string memory name_, string memory symbol_, uint8 decimals_)
        DevToken(name_, symbol_, decimals_)
        ERC20Permit(name_)
    {}

    function decimals() public view override(DevToken, ERC20) returns (uint8) {
        return DevToken.decimals();
    }
}
