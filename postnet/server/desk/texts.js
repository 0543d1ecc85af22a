// All that the desk says, in Korean and in English.

const TEXTS = {
  // The page
  otherLanguage: ["English", "한국어"],
  review: ["검토", "Review"],
  day: ["오늘 현황", "The day"],
  photo: ["사진 보내기", "Send a photo"],
  signIn: ["로그인", "Sign in"],
  signInHelp: ["서버를 시작할 때 표시된 토큰을 입력하세요.", "Enter the token that the server printed when it started."],
  yes: ["예", "Yes"],
  no: ["아니요", "No"],
  nothing: ["없음", "None"],
  sending: ["사진을 읽는 중입니다…", "Reading the photo…"],
  sentToReview: ["#{0} 검토 필요: {1}", "#{0} needs review: {1}"],
  // Reviewing
  allDone: ["검토할 우편물이 없습니다.", "Nothing waits for review."],
  allHeld: ["남은 우편물은 다른 담당자가 검토하고 있습니다.", "The pieces that are left are with other desks."],
  picture: ["우편물 이미지", "The piece"],
  noPicture: ["저장된 이미지가 없고, 원본 파일도 찾을 수 없습니다.", "No picture is stored, and the scan is not there."],
  zoomIn: ["확대", "Zoom in"],
  zoomOut: ["축소", "Zoom out"],
  whole: ["주소 / 전체", "Address / whole"],
  turn: ["회전", "Turn"],
  reading: ["인식된 글자", "As read"],
  alternatives: ["후보 (숫자 키로 선택)", "Alternatives (press the number)"],
  typeAddress: ["또는 주소 입력", "Or type the address"],
  addressExample: ["예: 중구 세종대로 110", "Such as 중구 세종대로 110"],
  typingHelp: ["↑↓ 선택 · Tab 채우기 · Enter 확정 · Esc 지우기. 숫자로 시작하려면 먼저 스페이스를 누르세요.", "↑↓ choose · Tab fills in · Enter records · Esc clears. To start with a digit, type a space first."],
  skip: ["건너뛰기", "Skip"],
  undo: ["실행 취소", "Undo"],
  recorded: ["#{0} 저장됨: {1}", "#{0} recorded: {1}"],
  undone: ["#{0} 처리를 취소했습니다.", "The answer for #{0} was taken back."],
  ask_unlisted_number: ["이 건물번호는 주소 DB에 없습니다. 등록된 건물 {0} 대신 저장할까요?", "This number is not in the directory. Record it in place of the listed building {0}?"],
  ask_unknown_road: ["주소 DB에 없는 도로명입니다. 입력한 대로 저장할까요?", "The directory has no such road. Record it as typed?"],
  building: ["건물", "building"],
  road: ["도로만", "road only"],
  locality: ["읍면동만", "locality only"],
  postcode: ["우편번호만", "postcode only"],
  // The day
  batch: ["배치 {0} ({1} 시작)", "Batch {0}, opened {1}"],
  pieces: ["통수", "Pieces"],
  readRate: ["자동 인식률", "Read rate"],
  accepted: ["자동 인식", "Accepted"],
  corrected: ["수정됨", "Corrected"],
  return_to_sender: ["반송", "Return to sender"],
  undeliverable: ["배달 불능", "Undeliverable"],
  removed: ["제외됨", "Removed"],
  reasons: ["검토 사유", "Reasons for review"],
  reason: ["사유", "Reason"],
  routes: ["집배구별 구분칸", "Bins by route"],
  route: ["집배구", "Route"],
  points: ["배달점", "Delivery points"],
  passBins: ["{0}차 구분칸", "Bins in pass {0}"],
  byHand: ["수작업", "To file by hand"],
  binCount: ["구분칸 수", "Bins"],
  sort: ["구분 (기존 칸 유지)", "Sort, keeping bins"],
  sortAfresh: ["처음부터 다시 구분", "Sort afresh"],
  askSortAfresh: ["이미 칸에 들어간 우편물의 구분칸이 바뀔 수 있습니다. 다시 구분할까요?", "Pieces that are in bins already may get other bins. Sort afresh?"],
  sorted: ["{0}통을 구분했습니다. 칸이 바뀐 우편물: {1}통", "{0} pieces sorted; {1} moved to other bins."],
  print: ["인쇄", "Print"],
  closeBatch: ["배치 마감", "Close the batch"],
  askClose: ["마감한 배치는 다시 열 수 없습니다. 검토 대기는 {0}통입니다. 마감할까요?", "A closed batch cannot be opened again, and {0} pieces wait for review. Close it?"],
  closed: ["배치 {0} 마감 완료", "Batch {0} is closed."],
  folder: ["감시 폴더", "The watched folder"],
  skippedFiles: ["우편물이 아니어서 건너뛴 파일: {0}개", "Files skipped as not mail: {0}"],
  search: ["검색", "Search"],
  searchExample: ["주소, 이름, 운송장 번호, 파일 이름 또는 번호", "An address, a name, a tracking number, a file or an id"],
  more: ["더 보기", "More"],
  piece: ["번호", "Piece"],
  file: ["파일", "File"],
  state: ["상태", "State"],
  address: ["주소 또는 사유", "Address or reason"],
  addressee: ["받는 사람", "Addressee"],
  unit: ["동·층·호", "Unit"],
  barcodes: ["운송장 번호", "Tracking number"],
  place: ["집배구 / 순서", "Route / place"],
  bins: ["구분칸", "Bins"],
  // Reason codes, and the server's refusals
  no_block: ["글자를 찾지 못했습니다", "No text was found"],
  no_address: ["주소를 찾지 못했습니다", "The text holds no known address"],
  too_much_text: ["글자가 너무 많습니다", "There is too much text"],
  sender_address: ["보내는 사람의 주소로 보입니다", "The address seems to be the sender's"],
  returned: ["반송된 우편물입니다. 후보는 보내는 사람의 주소입니다", "The piece was returned; the guess is the sender's address"],
  cut_off: ["번호가 이미지 끝에서 잘렸을 수 있습니다", "The number may be cut off"],
  po_box: ["사서함의 우편번호를 확인할 수 없습니다", "The post office box cannot be verified"],
  several_addresses: ["해당하는 주소가 둘 이상입니다", "More than one address could be meant"],
  unknown_road: ["주소 DB에 없는 도로명입니다", "The district has no such road"],
  no_number: ["건물번호가 없거나 불분명합니다", "The building number is missing or unclear"],
  region_conflict: ["지역과 도로명이 맞지 않습니다", "The road is not in that region"],
  postcode_conflict: ["우편번호가 주소와 다릅니다", "The postcode is not the address's"],
  outside_directory: ["주소 DB의 범위 밖입니다", "It is outside the directory"],
  foreign_address: ["해외 주소입니다", "The address is abroad"],
  low_confidence: ["인식 결과가 확실하지 않습니다", "The reading is unsure"],
  offline: ["서버에 연결할 수 없습니다. 연결되면 다시 시도하세요.", "The server does not answer. Try again when it does."],
  unauthorized: ["토큰이 맞지 않습니다.", "The token is wrong."],
  held: ["다른 담당자가 검토 중인 우편물입니다.", "Another desk has that piece."],
  changed: ["다른 담당자가 먼저 처리했습니다.", "Somebody else has answered that piece."],
  no_such_piece: ["현재 배치에 없는 우편물입니다.", "That piece is not in the open batch."],
  nothing_to_undo: ["취소할 작업이 없습니다.", "There is nothing to undo."],
  empty_batch: ["배치가 비어 있어 마감하지 않았습니다.", "The batch is empty, and stays open."],
  unreadable_file: ["이미지를 열 수 없습니다.", "The file cannot be opened as an image."],
  too_large: ["파일이 너무 큽니다.", "The file is too large."],
  busy: ["서버가 바쁩니다. 잠시 후 다시 시도하세요.", "The server is busy. Try again in a moment."],
};

export const language = () => localStorage.getItem("language") ?? (navigator.language.startsWith("ko") ? "ko" : "en");
export const knows = (key) => Object.hasOwn(TEXTS, key);

export function text(key, ...values) {
  return knows(key) ? TEXTS[key][language() === "ko" ? 0 : 1].replace(/{(\d)}/g, (_, place) => values[place]) : key;
}

export function translatePage() {
  document.documentElement.lang = language();
  for (const [mark, property] of Object.entries({ text: "textContent", label: "ariaLabel", placeholder: "placeholder" })) {
    for (const one of document.querySelectorAll(`[data-${mark}]`)) one[property] = text(one.dataset[mark]);
  }
}

export function switchLanguage() {
  localStorage.setItem("language", language() === "ko" ? "en" : "ko");
  translatePage();
}
