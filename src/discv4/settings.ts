export {
  type DhtOptions as ExchangeOptions,
  type Settings,
  settingsOf,
} from '../enr/dht/settings.js'
